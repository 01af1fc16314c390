//! Command-line helpers that report a user's mistake in a single line.

use std::{fmt::Display, process, str::FromStr};

use clap::builder::{PossibleValuesParser, TypedValueParser};

/// Parses the command line. For `--help` or an invalid argument, prints the help or a one-line
/// error and exits.
pub fn parse<A: clap::Parser>() -> A {
    A::try_parse().unwrap_or_else(|error| {
        if !error.use_stderr() {
            error.exit();
        }
        // The first paragraph of clap's message is the error. The rest is usage text.
        let text = error.to_string();
        let mistake: Vec<&str> =
            text.lines().take_while(|line| !line.is_empty()).map(str::trim).collect();
        fail(mistake.join(" ").trim_start_matches("error: "))
    })
}

/// Prints an error message and exits with status 2.
pub fn fail(cause: impl Display) -> ! {
    eprintln!("error: {cause}");
    process::exit(2)
}

/// Replaces the names in backticks in a library message with what the user typed on the command
/// line. `typed` maps a name to its replacement, or to `None` to keep the name.
#[allow(dead_code, reason = "not every example uses it")]
pub fn replace_quoted_names(
    message: impl Display,
    typed: impl Fn(&str) -> Option<String>,
) -> String {
    let message = message.to_string();
    let parts = message
        .split('`')
        .enumerate()
        .map(|(at, part)| typed(part).filter(|_| at % 2 == 1).unwrap_or(part.into()));
    parts.collect::<Vec<_>>().join("`")
}

/// Parses a command-line value of the form `A,B` as two numbers.
#[allow(dead_code, reason = "not every example uses it")]
pub fn pair<T: FromStr<Err: Display>>(text: &str) -> Result<[T; 2], String> {
    let (a, b) = text.split_once(',').ok_or("expected two numbers with a comma between them")?;
    let number = |part: &str| part.trim().parse().map_err(|error: T::Err| error.to_string());
    Ok([number(a)?, number(b)?])
}

/// A clap value parser that accepts only the names in `options`, and returns the matching value.
#[allow(dead_code, reason = "not every example uses it")]
pub fn one_of<T: Copy + Send + Sync + 'static>(
    options: &'static [(&str, T)],
) -> impl TypedValueParser<Value = T> {
    PossibleValuesParser::new(options.iter().map(|option| option.0)).map(|name| {
        options.iter().find(|option| option.0 == name).expect("it is a possible value").1
    })
}
