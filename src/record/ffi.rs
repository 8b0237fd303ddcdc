//! The binding to libsigrok, and the only `unsafe` code of the crate.
//!
//! sigrok-sys was generated from an older header. What is used of it has been compared with that of
//! libsigrok 0.5.2. Its `gboolean` is too narrow, so no field or function of that type is used, and
//! its enums are never made from a value that libsigrok sends. Values cross as GVariant text.
#![allow(unsafe_code)]

use std::cell::{Cell, RefCell};
use std::ffi::{CStr, CString, c_char, c_int, c_void};
use std::marker::PhantomData;
use std::ops::ControlFlow;
use std::ptr::{null, null_mut};
use std::sync::atomic::{AtomicBool, Ordering};

use glib_sys::{self as glib, GArray, GSList, GVariant};
use sigrok_sys::{self as sr, Struct_sr_channel, Struct_sr_datafeed_packet, Struct_sr_dev_driver, Struct_sr_dev_inst};

use crate::error::{Error, Result};

const DF_LOGIC: u16 = 10_004;
const CHANNEL_LOGIC: c_int = 10_000;
const CONF_LOGIC_ANALYZER: u32 = 10_000;
const KEY_CONFIG: c_int = 0;
const LOG_ERRORS: c_int = 1;
const TICK_MS: u32 = 50;

unsafe extern "C" {
    fn sr_dev_channel_enable(channel: *mut Struct_sr_channel, state: c_int) -> c_int;
}

/// libsigrok keeps its drivers in global variables.
static IN_USE: AtomicBool = AtomicBool::new(false);

fn checked(code: c_int) -> Result<()> {
    // SAFETY: `sr_strerror` returns a static string for any code.
    if code == 0 { Ok(()) } else { Err(Error::new(format!("libsigrok: {}", unsafe { text(sr::sr_strerror(code)) }))) }
}

/// `pointer` is null or a C string.
unsafe fn text(pointer: *const c_char) -> String {
    if pointer.is_null() { String::new() } else { unsafe { CStr::from_ptr(pointer) }.to_string_lossy().into_owned() }
}

/// `list` is null or a valid list.
unsafe fn items<T>(list: *mut GSList) -> Vec<*mut T> {
    std::iter::successors(unsafe { list.as_ref() }, |node| unsafe { node.next.as_ref() })
        .map(|node| node.data.cast())
        .collect()
}

/// `array` is null or an array of keys, which is freed.
unsafe fn holds_key(array: *mut GArray, key: u32) -> bool {
    let Some(&GArray { data, len }) = (unsafe { array.as_ref() }) else { return false };
    let found = (0..len as usize).any(|index| unsafe { data.cast::<u32>().add(index).read() } == key);
    unsafe { glib::g_array_free(array, 1) };
    found
}

/// An option of libsigrok.
#[derive(Debug, Clone, Copy)]
pub(super) struct Key {
    number: u32,
    /// An `sr_datatype`.
    pub datatype: i32,
}

impl Key {
    pub fn named(name: &str) -> Option<Self> {
        let name = CString::new(name).ok()?;
        // SAFETY: the result is null or an entry of a static table.
        let info = unsafe { sr::sr_key_info_name_get(KEY_CONFIG, name.as_ptr()).as_ref() }?;
        Some(Self { number: info.key, datatype: info.datatype })
    }
}

/// One reference to a GVariant, never null.
pub(super) struct Variant(*mut GVariant);

impl Variant {
    pub fn parse(source: &str) -> Option<Self> {
        let source = CString::new(source).ok()?;
        // SAFETY: all but the text may be null. The result is null or a full reference.
        let value = unsafe { glib::g_variant_parse(null(), source.as_ptr(), null(), null_mut(), null_mut()) };
        (!value.is_null()).then(|| Self(value))
    }

    fn print(&self) -> String {
        // SAFETY: the variant is valid, and the string is ours to free.
        unsafe {
            let printed = glib::g_variant_print(self.0, 0);
            let copy = text(printed);
            glib::g_free(printed.cast());
            copy
        }
    }
}

impl Drop for Variant {
    fn drop(&mut self) {
        // SAFETY: this is the reference that `self` owns.
        unsafe { glib::g_variant_unref(self.0) }
    }
}

/// libsigrok, initialised. Drivers and devices live as long as it does, and stay on its thread.
pub(super) struct Library(*mut sr::Struct_sr_context);

impl Library {
    pub fn new() -> Result<Self> {
        if IN_USE.swap(true, Ordering::Acquire) {
            return Err(Error::new("libsigrok is already in use in this process"));
        }
        let mut library = Self(null_mut());
        // SAFETY: `IN_USE` keeps other threads out of libsigrok.
        unsafe { checked(sr::sr_log_loglevel_set(LOG_ERRORS)).and_then(|()| checked(sr::sr_init(&mut library.0))) }?;
        Ok(library)
    }

    /// The drivers of logic analyzers.
    pub fn drivers(&self) -> Vec<Driver<'_>> {
        // SAFETY: the list ends in null, and its drivers are static.
        unsafe {
            let list = sr::sr_driver_list(self.0);
            let all = (0..).map(|index| *list.add(index)).take_while(|raw| !raw.is_null());
            all.filter(|&raw| holds_key(sr::sr_dev_options(raw, null(), null()), CONF_LOGIC_ANALYZER))
                .map(|raw| Driver { library: self, raw, name: text((*raw).name), title: text((*raw).longname) })
                .collect()
        }
    }
}

impl Drop for Library {
    fn drop(&mut self) {
        if !self.0.is_null() {
            // SAFETY: all that borrows from the context is gone.
            unsafe { sr::sr_exit(self.0) };
        }
        IN_USE.store(false, Ordering::Release);
    }
}

pub(super) struct Driver<'a> {
    library: &'a Library,
    raw: *mut Struct_sr_dev_driver,
    pub name: String,
    pub title: String,
}

impl<'a> Driver<'a> {
    pub fn takes(&self, key: Key) -> bool {
        // SAFETY: the driver is static, and the array is ours.
        unsafe { holds_key(sr::sr_driver_scan_options_list(self.raw), key.number) }
    }

    pub fn scan(self, options: &[(Key, Variant)]) -> Result<Vec<Device<'a>>> {
        let config = |(key, value): &(Key, Variant)| sr::Struct_sr_config { key: key.number, data: value.0 };
        let mut configs: Vec<_> = options.iter().map(config).collect();
        // SAFETY: `configs` outlives the scan. Both lists are ours, and the devices are the driver's.
        unsafe {
            checked(sr::sr_driver_init(self.library.0, self.raw))?;
            let append =
                |list, config: &mut sr::Struct_sr_config| glib::g_slist_append(list, std::ptr::from_mut(config).cast());
            let list = configs.iter_mut().fold(null_mut(), append);
            let found = sr::sr_driver_scan(self.raw, list);
            let device =
                |raw| Device { context: self.library.0, driver: self.raw, raw, open: false, life: PhantomData };
            let devices = items(found).into_iter().map(device).collect();
            glib::g_slist_free(list);
            glib::g_slist_free(found);
            Ok(devices)
        }
    }
}

/// Its pointers are valid while the library is borrowed, which all its methods rely on.
pub(super) struct Device<'a> {
    context: *mut sr::Struct_sr_context,
    driver: *mut Struct_sr_dev_driver,
    raw: *mut Struct_sr_dev_inst,
    open: bool,
    life: PhantomData<&'a Library>,
}

impl Device<'_> {
    /// The vendor, the model and the connection; each may be empty.
    pub fn identity(&self) -> [String; 3] {
        // SAFETY: each getter returns null or a string of the device's.
        [sr::sr_dev_inst_vendor_get, sr::sr_dev_inst_model_get, sr::sr_dev_inst_connid_get]
            .map(|get| unsafe { text(get(self.raw)) })
    }

    /// Each logic channel's bit in a sample, and its name.
    pub fn logic_channels(&self) -> Vec<(usize, String)> {
        // SAFETY: the list holds the device's channels.
        unsafe {
            let channels = items::<Struct_sr_channel>(sr::sr_dev_inst_channels_get(self.raw)).into_iter();
            let logic = channels.filter(|&channel| (*channel)._type == CHANNEL_LOGIC);
            logic.filter_map(|channel| Some(((*channel).index.try_into().ok()?, text((*channel).name)))).collect()
        }
    }

    /// Enables the logic channels of these bits, and disables all others.
    pub fn enable(&self, bits: &[usize]) -> Result<()> {
        // SAFETY: as above.
        unsafe {
            items::<Struct_sr_channel>(sr::sr_dev_inst_channels_get(self.raw)).into_iter().try_for_each(|channel| {
                let wanted = (*channel)._type == CHANNEL_LOGIC && bits.contains(&((*channel).index as usize));
                checked(sr_dev_channel_enable(channel, wanted.into()))
            })
        }
    }

    pub fn open(&mut self) -> Result<()> {
        // SAFETY: the device is valid.
        checked(unsafe { sr::sr_dev_open(self.raw) }).map(|()| self.open = true)
    }

    pub fn has(&self, key: Key) -> bool {
        // SAFETY: the device is valid, and the array is ours.
        unsafe { holds_key(sr::sr_dev_options(self.driver, self.raw, null()), key.number) }
    }

    /// An option's value or, with `choices`, the values that it can take.
    pub fn get(&self, key: Key, choices: bool) -> Option<String> {
        let (query, mut value) = (if choices { sr::sr_config_list } else { sr::sr_config_get }, null_mut());
        // SAFETY: on success both functions hand over a reference.
        let code = unsafe { query(self.driver, self.raw, null(), key.number, &mut value) };
        (code == 0 && !value.is_null()).then(|| Variant(value).print())
    }

    pub fn set(&self, key: Key, value: &Variant) -> Result<()> {
        // SAFETY: libsigrok checks the type, and takes a reference of its own.
        checked(unsafe { sr::sr_config_set(self.raw, null(), key.number, value.0) })
    }

    /// Acquires until the device is done or `feed` breaks.
    pub fn acquire(&self, feed: &mut Feed<'_>) -> Result<()> {
        let mut session = null_mut();
        // SAFETY: both callbacks run on this thread, inside `sr_session_start` and `sr_session_run`,
        // and are removed before `run` goes out of scope.
        unsafe {
            checked(sr::sr_session_new(self.context, &mut session))?;
            let run = Run { session, feed: RefCell::new(feed), stopping: Cell::new(false), stopped: Cell::new(false) };
            let data = std::ptr::from_ref(&run).cast_mut().cast();
            let timer = glib::g_timeout_add(TICK_MS, Some(on_tick), data);
            let result = checked(sr::sr_session_dev_add(session, self.raw))
                .and_then(|()| checked(sr::sr_session_datafeed_callback_add(session, Some(on_packet), data)))
                .and_then(|()| checked(sr::sr_session_start(session)))
                .and_then(|()| checked(sr::sr_session_run(session)));
            glib::g_source_remove(timer);
            sr::sr_session_destroy(session);
            result
        }
    }
}

impl Drop for Device<'_> {
    fn drop(&mut self) {
        if self.open {
            // SAFETY: the device is valid and open.
            unsafe { sr::sr_dev_close(self.raw) };
        }
    }
}

/// Gets samples and their width in bytes, and none at short intervals, so that a silent device can be stopped.
type Feed<'a> = dyn FnMut(&[u8], usize) -> ControlFlow<()> + 'a;

struct Run<'a> {
    session: *mut sr::Struct_sr_session,
    feed: RefCell<&'a mut Feed<'a>>,
    stopping: Cell<bool>,
    stopped: Cell<bool>,
}

impl Run<'_> {
    fn give(&self, samples: &[u8], width: usize) {
        if let (false, Ok(mut feed)) = (self.stopping.get(), self.feed.try_borrow_mut()) {
            self.stopping.set(feed(samples, width).is_break());
        }
    }
}

/// The stop is made here, because a driver that is stopped while it sends a packet frees what it is using.
unsafe extern "C" fn on_tick(data: *mut c_void) -> c_int {
    // SAFETY: `data` is the `Run` of `acquire`.
    let run = unsafe { &*data.cast::<Run<'_>>() };
    run.give(&[], 0);
    if run.stopping.get() && !run.stopped.replace(true) {
        // SAFETY: the session is running.
        unsafe { sr::sr_session_stop(run.session) };
    }
    1
}

unsafe extern "C" fn on_packet(
    _: *const Struct_sr_dev_inst,
    packet: *const Struct_sr_datafeed_packet,
    data: *mut c_void,
) {
    // SAFETY: `data` is the `Run` of `acquire`. The payload of a logic packet holds `length` bytes.
    unsafe {
        if (*packet)._type == DF_LOGIC
            && let Some(logic) = (*packet).payload.cast::<sr::Struct_sr_datafeed_logic>().as_ref()
            && !logic.data.is_null()
        {
            let samples = std::slice::from_raw_parts(logic.data.cast(), logic.length as usize);
            (*data.cast::<Run<'_>>()).give(samples, logic.unitsize.into());
        }
    }
}
