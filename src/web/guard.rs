//! Keeps other web sites from writing through a user's browser, and from running code in the page.

use std::net::IpAddr;

use axum::http::header::{self, HeaderMap, HeaderValue};
use axum::http::uri::Authority;
use axum::response::Response;

/// The page sends this header with each write. A browser lets another site send it only with a CORS
/// permission, which the gateway never gives.
const OWN_HEADER: &str = "x-signbridge-page";

const POLICY: &str = "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; \
    connect-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'; \
    require-trusted-types-for 'script'";

/// Adds the security headers to a response.
pub async fn protect(mut response: Response) -> Response {
    for (name, value) in [
        ("content-security-policy", POLICY),
        ("cross-origin-resource-policy", "same-origin"),
        ("x-content-type-options", "nosniff"),
        ("cache-control", "no-store"),
    ] {
        response.headers_mut().insert(name, HeaderValue::from_static(value));
    }
    response
}

/// Whether a write comes from our own page, or why not.
pub fn check_write(headers: &HeaderMap) -> Result<(), &'static str> {
    let host = headers.get(header::HOST).and_then(|host| host.to_str().ok()).unwrap_or_default();
    if !is_address_or_localhost(host) {
        return Err("the playground works only when the page is opened by IP address or as \
                    localhost, since another web site could point a name at this gateway");
    }
    let is_ours = headers.get(header::ORIGIN).is_none_or(|it| *it == format!("http://{host}"))
        && headers.get("sec-fetch-site").is_none_or(|site| site == "same-origin")
        && headers.contains_key(OWN_HEADER);
    if is_ours { Ok(()) } else { Err("only the gateway's own page may use the playground") }
}

/// Whether the host is one that no name server can have led a browser to, which rules out DNS
/// rebinding.
fn is_address_or_localhost(host: &str) -> bool {
    host.parse::<Authority>().is_ok_and(|authority| {
        let name = authority.host();
        name.eq_ignore_ascii_case("localhost")
            || name.trim_matches(['[', ']']).parse::<IpAddr>().is_ok()
    })
}

#[cfg(test)]
mod tests {
    use super::is_address_or_localhost;

    #[test]
    fn only_addresses_and_localhost_may_write() {
        for host in ["127.0.0.1:8080", "192.0.2.7", "[::1]:8080", "LocalHost:80"] {
            assert!(is_address_or_localhost(host), "{host}");
        }
        for host in ["", "example.com:8080", "127.0.0.1.example.com", "localhost.example.com"] {
            assert!(!is_address_or_localhost(host), "{host}");
        }
    }
}
