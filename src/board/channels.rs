//! The names of a capture's channels: which one a net means, and how to call one.

use std::collections::HashMap;

use crate::capture::{Channel, ChannelId};
use crate::error::{Error, Result};
use crate::words::list;

/// A capture's channels, to be looked up by name.
pub(crate) struct Channels<'a> {
    pub all: &'a [Channel],
    /// By the text after the last dot of the name, in lower case.
    by_leaf: HashMap<String, Vec<ChannelId>>,
}

fn leaf(name: &str) -> String {
    name.rsplit('.').next().unwrap_or(name).trim().to_lowercase()
}

/// The channel's name with none, one and so on up to all of its scopes.
fn tails(channel: &Channel) -> impl Iterator<Item = String> {
    let mut scopes = channel.scope.iter().rev();
    std::iter::successors(Some(channel.name.clone()), move |tail| Some(format!("{}.{tail}", scopes.next()?)))
}

impl<'a> Channels<'a> {
    pub fn new(all: &'a [Channel]) -> Self {
        let mut by_leaf: HashMap<_, Vec<_>> = HashMap::new();
        for (index, channel) in all.iter().enumerate() {
            by_leaf.entry(leaf(&channel.name)).or_default().push(ChannelId(index));
        }
        Self { all, by_leaf }
    }

    pub fn get(&self, id: ChannelId) -> &'a Channel {
        &self.all[id.0]
    }

    pub fn ids(&self) -> impl Iterator<Item = ChannelId> + use<> {
        (0..self.all.len()).map(ChannelId)
    }

    /// The distinct signals that `name` may mean. A whole path beats a tail, and the right case beats another.
    fn matching(&self, name: &str) -> Vec<ChannelId> {
        let candidates = self.by_leaf.get(&leaf(name)).map(Vec::as_slice).unwrap_or_default();
        let folded = name.trim().to_lowercase();
        let closeness = |id: &ChannelId| {
            let depth = self.get(*id).scope.len();
            let ranks = tails(self.get(*id)).take_while(|tail| tail.trim().len() <= name.len() * 2).enumerate();
            ranks
                .filter_map(|(scopes, tail)| {
                    (tail.trim().to_lowercase() == folded).then_some((tail == name, scopes == depth))
                })
                .max()
        };
        let ranked: Vec<_> = candidates.iter().filter_map(|id| Some((closeness(id)?, *id))).collect();
        let best = ranked.iter().map(|(rank, _)| *rank).max();
        let mut found: Vec<_> = ranked.into_iter().filter(|(rank, _)| Some(*rank) == best).map(|(_, id)| id).collect();
        found.sort_by_key(|&id| self.get(id).same_as);
        found.dedup_by_key(|id| self.get(*id).same_as);
        found
    }

    /// The channel that `name` means, if any. `#3` is the fourth channel, whatever its name.
    pub fn find(&self, name: &str) -> Result<Option<ChannelId>> {
        match self.matching(name)[..] {
            [] => Ok(name
                .strip_prefix('#')
                .and_then(|index| index.parse().ok())
                .filter(|&index| index < self.all.len())
                .map(ChannelId)),
            [only] => Ok(Some(only)),
            ref several => Err(Error::new(format!("`{name}` fits {} channels of the capture", several.len()))
                .help(format!("write one of {}", list(several.iter().take(10).map(|&id| self.name(id)))))),
        }
    }

    /// The shortest name that means this channel alone.
    pub fn name(&self, id: ChannelId) -> String {
        // Thousands of instances of one module would make the search quadratic.
        const MOST_NAMESAKES: usize = 64;
        let channel = self.get(id);
        if self.by_leaf.get(&leaf(&channel.name)).is_some_and(|namesakes| namesakes.len() > MOST_NAMESAKES)
            && !channel.scope.is_empty()
        {
            return tails(channel).last().unwrap_or_default();
        }
        let is_unique = |tail: &String| !matches!(tail.as_str(), "" | "low" | "high") && self.matching(tail).len() == 1;
        let means_it =
            |tail: &String| self.matching(tail).iter().all(|&found| self.get(found).same_as == channel.same_as);
        tails(channel).find(|tail| is_unique(tail) && means_it(tail)).unwrap_or_else(|| format!("#{}", id.0))
    }

    /// "the capture's channels are A, B and C".
    pub fn listing(&self) -> String {
        format!("the capture's channels are {}", list(self.all.iter().map(|channel| &channel.name)))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn channels(paths: &[(&str, usize)]) -> Vec<Channel> {
        let channel = |&(path, same_as): &(&str, usize)| {
            let mut scope: Vec<String> = path.split('/').map(str::to_owned).collect();
            let name = scope.pop().unwrap();
            Channel { scope: scope.into(), name, analog: false, same_as: ChannelId(same_as) }
        };
        paths.iter().map(channel).collect()
    }

    #[test]
    fn a_tail_must_be_unique_but_aliases_do_not_compete() {
        let all = channels(&[("tb/e", 0), ("tb/dut/e", 0), ("tb/rs", 2), ("tb/dut/rs", 3)]);
        let channels = Channels::new(&all);
        assert_eq!(channels.find("E").unwrap(), Some(ChannelId(0)));
        assert!(channels.find("rs").unwrap_err().to_string().contains("tb.rs and dut.rs"));
        assert_eq!(channels.find("dut.rs").unwrap(), Some(ChannelId(3)));
    }

    #[test]
    fn namesakes_are_told_apart_by_number() {
        let all = channels(&[("D", 0), ("D", 1), ("3.3V", 2)]);
        let channels = Channels::new(&all);
        assert_eq!([1, 2].map(|id| channels.name(ChannelId(id))), ["#1", "3.3V"]);
        assert_eq!(channels.find("#1").unwrap(), Some(ChannelId(1)));
    }
}
