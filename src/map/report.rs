//! Shows the mistakes of a map file, each with its line and its fix.

use annotate_snippets::{AnnotationKind, Level, Renderer, Snippet};

use crate::content::names::Mistake;
use crate::keys::Problem;

/// Every mistake in a map file, as text for a terminal or a log.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[error("{0}")]
pub struct MapError(String);

impl MapError {
    pub(super) fn whole_file(name: &str, mistake: &Mistake) -> Self {
        Self(format!("error: {name} {}\n  = fix: {}", mistake.what, mistake.fix))
    }

    /// `stopped` says that the file was not read to its end.
    pub(super) fn new(name: &str, text: &str, problems: &[Problem], stopped: bool) -> Self {
        let mut report = String::new();
        for problem in problems {
            report += &render(name, text, problem);
            report += "\n\n";
        }
        if stopped {
            report += "note: checking stopped early, so there may be more problems than these\n\n";
        }
        let plural = if problems.len() == 1 { "" } else { "s" };
        Self(format!("{report}{name} has {} problem{plural}", problems.len()))
    }
}

/// Quotes only the line on which the problem starts, and only so much of that.
fn render(name: &str, text: &str, problem: &Problem) -> String {
    const LONGEST: usize = 300;
    let at = text.floor_char_boundary(problem.place.start);
    let start = text[..at].rfind('\n').map_or(0, |end| end + 1);
    let number = text[..start].matches('\n').count() + 1;
    let start = start.max(text.floor_char_boundary(at.saturating_sub(LONGEST)));
    let end = text[at..].find('\n').map_or(text.len(), |end| at + end);
    let end = end.min(text.floor_char_boundary(at + LONGEST));
    let marked = at - start..text.ceil_char_boundary(problem.place.end).clamp(at, end) - start;
    let snippet = Snippet::source(&text[start..end])
        .path(name)
        .line_start(number)
        .annotation(AnnotationKind::Primary.span(marked));
    let shorten = |words: &str| {
        words[..words.floor_char_boundary(4 * LONGEST)].replace(char::is_control, " ")
    };
    let fix = Level::HELP.with_name("fix").message(shorten(&problem.fix));
    let group = Level::ERROR.primary_title(shorten(&problem.what)).element(snippet).element(fix);
    Renderer::plain().render(&[group])
}
