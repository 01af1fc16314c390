//! Command lines that answer a mistake with one line.

use std::{fmt::Display, process};

/// Parses the arguments, or prints the help or the mistake and exits.
pub fn parse<A: clap::Parser>() -> A {
    A::try_parse().unwrap_or_else(|error| {
        if !error.use_stderr() {
            error.exit();
        }
        // The first paragraph is the mistake, and the rest is usage.
        let text = error.to_string();
        let mistake: Vec<&str> =
            text.lines().take_while(|line| !line.is_empty()).map(str::trim).collect();
        fail(mistake.join(" ").trim_start_matches("error: "))
    })
}

pub fn fail(cause: impl Display) -> ! {
    eprintln!("error: {cause}");
    process::exit(2)
}
