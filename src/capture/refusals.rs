//! Files that people take for captures but that cannot be read, each with the export that can.

use super::format::Format;
use super::source::Source;
use crate::error::Error;

pub(super) const FORMAT: Format = Format {
    title: "",
    recognises: |source| refusal(source).is_some(),
    open: |source, _| Err(refusal(source).unwrap_or_else(|| Error::new("this is not a capture"))),
};

fn refusal(source: &Source) -> Option<Error> {
    let head = source.head();
    let opens_with = |text: &[u8]| memchr::memmem::find(&head[..head.len().min(64)], text).is_some();
    let (cause, help) = if head.starts_with(b"\x7f") && opens_with(b"Data save") {
        (
            "this is a Saleae Logic 1 session (.logicdata), whose format is not published",
            "open it in Logic 1, choose Options > Export Data, and export the channels as CSV or VCD",
        )
    } else if source.has_member("xl/workbook.xml")
        || source.has_member("xl/workbook.bin")
        || source.is_archive() && memchr::memmem::find(head, b"opendocument.spreadsheet").is_some()
        || head.starts_with(b"\xd0\xcf\x11\xe0")
    {
        (
            "this is a spreadsheet or office file",
            "use the analyzer's own export, or export the sheet as CSV with all the decimals of its times shown",
        )
    } else if head.starts_with(b"<?xml") && memchr::memmem::find(head, b"kvdat").is_some() {
        ("this is a KingstVIS session (.kvdat)", "open it in KingstVIS and export the channels as CSV")
    } else {
        return None;
    };
    Some(Error::new(cause).help(help))
}
