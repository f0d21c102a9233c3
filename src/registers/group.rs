//! What passes between a group and its members.

use std::sync::Arc;
use std::task::Waker;

use super::composed::Composed;
use super::ids::UpdateId;
use super::status::{Fault, Status};
use super::update::Receipt;
use crate::content::Mark;

/// Tells whether a sign can do what this markup asks.
pub type MarkFilter = Arc<dyn Fn(&Mark) -> bool + Send + Sync>;

/// A sign's place in a group, as the map gives it.
#[derive(Clone)]
pub struct MemberOf {
    pub name: Arc<str>,
    /// The group's position in the map, from 1.
    pub number: u16,
    /// The sign's position among the members, from 0.
    pub index: usize,
    pub has_mark: MarkFilter,
}

/// What a group's registers ask its members to show.
pub struct Offer {
    pub id: UpdateId,
    pub composed: Composed,
    pub trigger: u16,
}

/// What a member last told its group of itself.
#[derive(Clone, Default)]
pub struct MemberReport {
    pub waker: Option<Waker>,
    pub line_will_read: bool,
    /// The bits that its line sets.
    pub status: Status,
    pub fault: Option<Fault>,
    /// The offer that it had seen by then.
    pub offer: Option<UpdateId>,
    /// The group's newest trigger, once the sign has the content for it, or what hides that.
    pub trigger: Option<u16>,
    /// Its newest content is this group's.
    pub is_covered: bool,
    /// What it last got, if that was this group's.
    pub receipt: Option<Arc<Receipt>>,
}
