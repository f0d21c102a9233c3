//! What a sign may show, given what its own block and each of its groups may show.

use super::coverage::Case;
use super::showing::{Kind, Showing};

/// `own` is `None` for a member without a unit. The `groups` are in the order of the map.
pub fn on_sign(own: Option<&[Showing]>, groups: &[Vec<Showing>]) -> Vec<Showing> {
    let mut on_sign = Vec::new();
    for groups in combinations(groups) {
        let showings = match own {
            Some(own) => own.iter().map(|own| on_member(own, &groups)).collect(),
            None => on_member_without_unit(&groups),
        };
        for showing in showings {
            if !on_sign.contains(&showing) {
                on_sign.push(showing);
            }
        }
    }
    on_sign
}

fn on_member(own: &Showing, groups: &[&Showing]) -> Showing {
    let Some(cover) = strongest_cover(groups) else {
        let has_expired = groups.iter().any(|group| group.kind == Kind::Watchdog);
        return own.clone().with(Case::ExpiredGroupCoversNothing, has_expired);
    };
    match own.kind {
        Kind::Alarm { .. } if cover.kind <= own.kind => {
            let case = if cover.kind == own.kind {
                Case::AlarmOverEqualGroupAlarm
            } else {
                Case::AlarmOverGroup
            };
            own.clone().with(case, true)
        }
        Kind::Alarm { .. } => cover.with(Case::GroupAlarmOverAlarm, true),
        _ => cover.with(Case::GroupCoversMember, true),
    }
}

/// While none of its groups covers, it may show what any of them does.
fn on_member_without_unit(groups: &[&Showing]) -> Vec<Showing> {
    match strongest_cover(groups) {
        Some(cover) => vec![cover.with(Case::MemberWithoutUnit, true)],
        None => groups.iter().map(|&group| group.clone()).collect(),
    }
}

fn strongest_cover(groups: &[&Showing]) -> Option<Showing> {
    let covers = || groups.iter().filter(|group| group.kind >= Kind::Text);
    let strongest = covers().map(|group| group.kind).max()?;
    let first = covers().find(|group| group.kind == strongest)?;
    Some((*first).clone().with(Case::TwoGroupsCover, covers().count() > 1))
}

/// Each way to take one showing of each group.
fn combinations(groups: &[Vec<Showing>]) -> Vec<Vec<&Showing>> {
    let mut combinations = vec![Vec::new()];
    for showings in groups {
        let mut longer = Vec::new();
        for combination in &combinations {
            longer.extend(showings.iter().map(|showing| [&combination[..], &[showing]].concat()));
        }
        combinations = longer;
    }
    combinations
}
