//! The latest word on each topic. Workers post to it and never wait; each page takes what is new
//! when it is ready.
//!
//! So a slow page skips frames and holds nothing up, and a page that is reloaded finds everything
//! as it was.

use std::collections::HashMap;

use axum::body::Bytes;
use serde::Serialize;
use serde_json::json;
use tokio::sync::watch;

use crate::display::Packet;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize)]
#[serde(rename_all = "camelCase")]
pub(super) enum Topic {
    ClayShape,
    ClayMotion,
    PartShape,
    PartSetup,
    PartProgress,
    /// A design along the way.
    PartStep,
    PartResult,
    /// Something that went wrong. It is news only to the pages that are open.
    Notice,
}

#[derive(Default)]
struct Posts {
    count: u64,
    /// Each with its number.
    latest: HashMap<Topic, (u64, Bytes)>,
}

#[derive(Clone, Default)]
pub(super) struct Board(watch::Sender<Posts>);

/// One page's place in the posts.
pub(super) struct Reader {
    posts: watch::Receiver<Posts>,
    /// The last post that it has, and the last from before it came.
    read: u64,
    arrival: u64,
}

pub(super) fn notice(message: &str) -> Vec<u8> {
    Packet::of(json!({ "message": message }))
}

impl Board {
    /// Posts that are made together are read together. An empty one says that there is nothing on
    /// its topic.
    pub fn post(&self, packets: impl IntoIterator<Item = (Topic, Vec<u8>)>) {
        self.0.send_modify(|posts| {
            for (topic, packet) in packets {
                posts.count += 1;
                posts.latest.insert(topic, (posts.count, packet.into()));
            }
        });
    }

    pub fn complain(&self, message: &str) {
        self.post([(Topic::Notice, notice(message))]);
    }

    pub fn is_watched(&self) -> bool {
        self.0.receiver_count() > 0
    }

    pub fn reader(&self) -> Reader {
        let arrival = self.0.borrow().count;
        Reader {
            posts: self.0.subscribe(),
            read: 0,
            arrival,
        }
    }
}

impl Reader {
    /// Waits for news, and gives it oldest first. None means that the workbench has closed.
    pub async fn next(&mut self) -> Option<Vec<(Topic, Bytes)>> {
        let read = self.read;
        let arrival = self.arrival;
        let posts = self.posts.wait_for(|posts| posts.count > read).await.ok()?;
        let is_news = |topic: Topic, number: u64| {
            number > read && (topic != Topic::Notice || number > arrival)
        };
        let mut news: Vec<_> = posts
            .latest
            .iter()
            .filter(|(topic, (number, _))| is_news(**topic, *number))
            .collect();
        news.sort_by_key(|(_, (number, _))| *number);
        self.read = posts.count;
        Some(
            news.into_iter()
                .map(|(topic, (_, packet))| (*topic, packet.clone()))
                .collect(),
        )
    }
}
