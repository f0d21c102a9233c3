//! Names and durations as people type them.

use std::time::Duration;

/// What is wrong with something typed, and what to type instead.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[error("{what}; {fix}")]
pub struct Mistake {
    pub what: String,
    pub fix: String,
}

impl Mistake {
    pub fn new(what: impl Into<String>, fix: impl Into<String>) -> Self {
        Self { what: what.into(), fix: fix.into() }
    }
}

/// Whether `typed` is `name`, ignoring letter case, `_` or a space for `-`, and US spelling.
pub fn same_name(typed: &str, name: &str) -> bool {
    let fold =
        |byte: u8| if matches!(byte, b'_' | b' ') { b'-' } else { byte.to_ascii_lowercase() };
    if typed.bytes().map(fold).eq(name.bytes().map(fold)) {
        return true;
    }
    [("colour", "color"), ("centre", "center")]
        .iter()
        .any(|(uk, us)| name.contains(uk) && same_name(typed, &name.replace(uk, us)))
}

/// The name that `typed` is most likely a misspelling of, if any is close.
pub fn nearest<'a>(typed: &str, names: impl IntoIterator<Item = &'a str>) -> Option<&'a str> {
    // Comparing costs the product of the lengths, and no name is anywhere near this long.
    let typed = (typed.len() <= 200).then(|| typed.to_lowercase())?;
    names
        .into_iter()
        .map(|name| (strsim::jaro_winkler(&typed, &name.to_lowercase()), name))
        .filter(|(likeness, _)| *likeness > 0.8)
        .max_by(|a, b| a.0.total_cmp(&b.0))
        .map(|(_, name)| name)
}

/// The mistake of naming a `kind` of thing that is not among `names`.
pub fn unknown<'a>(kind: &str, typed: &str, names: impl IntoIterator<Item = &'a str>) -> Mistake {
    const MOST_LISTED: usize = 40;
    let names: Vec<&str> = names.into_iter().collect();
    let fix = match nearest(typed, names.iter().copied()) {
        Some(name) => format!("did you mean `{name}`?"),
        None if names.is_empty() => format!("no {kind} is defined"),
        None => format!("use one of: {}", names[..names.len().min(MOST_LISTED)].join(", ")),
    };
    Mistake::new(format!("unknown {kind} `{typed}`"), fix)
}

/// Looks `typed` up among `choices`.
pub fn choose<'a, T>(
    kind: &str,
    typed: &str,
    choices: impl IntoIterator<Item = (&'a str, T), IntoIter: Clone>,
) -> Result<T, Mistake> {
    let choices = choices.into_iter();
    match choices.clone().find(|(name, _)| same_name(typed.trim(), name)) {
        Some((_, value)) => Ok(value),
        None => Err(unknown(kind, typed, choices.map(|(name, _)| name))),
    }
}

/// Reads "250ms", "1.5s", "5min" or "2h", to the nearest microsecond. The parsers of jiff and
/// humantime cannot do this job, since they refuse "1.5 S" and ".5s", which maps may contain.
pub fn duration(typed: &str) -> Result<Duration, Mistake> {
    const LONGEST_DAYS: f64 = 30.0;
    let typed = typed.trim();
    let digits = typed.find(|c: char| !c.is_ascii_digit() && c != '.' && c != ',');
    let (number, unit) = typed.split_at(digits.unwrap_or(typed.len()));
    if number.contains(',') {
        let fix = format!("write \"{}\", with a point", typed.replace(',', "."));
        return Err(Mistake::new(format!("`{typed}` has a decimal comma"), fix));
    }
    let not_a_duration = || {
        let fix = "write a number and ms, s, min or h, such as \"250ms\" or \"10s\"";
        Mistake::new(format!("`{typed}` is not a duration"), fix)
    };
    let amount: f64 = number.parse().map_err(|_| not_a_duration())?;
    let unit_millis = match unit.trim().to_ascii_lowercase().as_str() {
        "ms" => 1.0,
        "s" | "sec" => 1e3,
        "min" => 60e3,
        "h" => 3600e3,
        "" => {
            let fix = format!("write \"{number}s\" or \"{number}ms\", in quotes");
            return Err(Mistake::new(format!("the duration `{typed}` has no unit"), fix));
        }
        _ => return Err(not_a_duration()),
    };
    let millis = amount * unit_millis;
    if millis > LONGEST_DAYS * 86_400e3 {
        let fix = format!("the longest is {LONGEST_DAYS} days");
        return Err(Mistake::new(format!("`{typed}` is too long a duration"), fix));
    }
    Ok(Duration::from_micros((millis * 1e3).round() as u64))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn names_match_in_any_case_separator_and_spelling() {
        assert!(same_name("Open_From_Center", "open-from-centre"));
        assert!(same_name("COLOR", "colour"));
        assert!(!same_name("colours", "colour"));
    }

    #[test]
    fn durations_take_each_unit() {
        for (typed, millis) in [
            ("250ms", 250),
            ("1.5 S", 1500),
            (".5s", 500),
            ("5.sec", 5000),
            ("5min", 300_000),
            ("2h", 7_200_000),
        ] {
            assert_eq!(duration(typed), Ok(Duration::from_millis(millis)));
        }
    }

    #[test]
    fn a_bad_duration_names_its_cause() {
        for (typed, cause) in [
            ("10", "no unit"),
            ("1,5s", "comma"),
            ("-1s", "not a"),
            ("5m", "not a"),
            ("999h", "long"),
        ] {
            assert!(duration(typed).unwrap_err().what.contains(cause), "{typed}");
        }
    }
}
