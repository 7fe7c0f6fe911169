//! Keeps other web pages out.
//!
//! Any page may send requests to loopback. `Host` stops one whose own name has been pointed here,
//! `Origin` stops one that calls from afar, and the token stops whatever can forge both, as any
//! program can.

use axum::http::{HeaderMap, HeaderName, Uri, header};

use crate::error::Error;

#[derive(Clone)]
pub(super) struct Guard {
    port: u16,
    token: String,
}

impl Guard {
    pub fn new(port: u16) -> Result<Self, Error> {
        let mut secret = [0; 16];
        getrandom::fill(&mut secret)
            .map_err(|cause| Error::system(format!("cannot make a token: {cause}")))?;
        Ok(Self {
            port,
            token: secret.map(|byte| format!("{byte:02x}")).concat(),
        })
    }

    pub fn url(&self) -> String {
        format!("http://127.0.0.1:{}/?token={}", self.port, self.token)
    }

    /// The time that this takes does not say how much of a guess was right.
    fn is_token(&self, guess: &str) -> bool {
        guess.len() == self.token.len()
            && guess
                .bytes()
                .zip(self.token.bytes())
                .fold(0, |wrong, (a, b)| wrong | a ^ b)
                == 0
    }

    /// Why a request is refused, if it is. The page's own files are no secret, and need no token.
    pub fn check(&self, uri: &Uri, headers: &HeaderMap) -> Result<(), &'static str> {
        let text = |name: HeaderName| {
            headers
                .get(name)
                .map(|value| value.to_str().unwrap_or_default())
        };
        let host = text(header::HOST).unwrap_or_default();
        let (name, port) = host.split_once(':').unwrap_or((host, "80"));
        if !["127.0.0.1", "localhost"].contains(&name) || port != self.port.to_string() {
            return Err("The workbench answers only at the address that nifem printed.");
        }
        if text(header::ORIGIN).is_some_and(|origin| origin.strip_prefix("http://") != Some(host)) {
            return Err("The workbench answers only to its own page.");
        }
        let mut guesses = uri
            .query()
            .unwrap_or_default()
            .split('&')
            .filter_map(|pair| pair.strip_prefix("token="));
        if !uri.path().starts_with("/page/")
            && !guesses.next().is_some_and(|guess| self.is_token(guess))
        {
            return Err(
                "This address has no valid token. Open the one that nifem printed when it started.",
            );
        }
        Ok(())
    }
}
