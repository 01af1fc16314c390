//! Command lines that answer a mistake with one line.

use std::{fmt::Display, process, str::FromStr};

use clap::builder::{PossibleValuesParser, TypedValueParser};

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

/// A message in which the names in backticks are as `typed` gives them.
#[allow(dead_code, reason = "not every example uses it")]
pub fn reworded(message: impl Display, typed: impl Fn(&str) -> Option<String>) -> String {
    let message = message.to_string();
    let parts = message
        .split('`')
        .enumerate()
        .map(|(at, part)| typed(part).filter(|_| at % 2 == 1).unwrap_or(part.into()));
    parts.collect::<Vec<_>>().join("`")
}

/// Reads `A,B`.
#[allow(dead_code, reason = "not every example uses it")]
pub fn pair<T: FromStr<Err: Display>>(text: &str) -> Result<[T; 2], String> {
    let (a, b) = text.split_once(',').ok_or("expected two numbers with a comma between them")?;
    let number = |part: &str| part.trim().parse().map_err(|error: T::Err| error.to_string());
    Ok([number(a)?, number(b)?])
}

/// Reads one of some names as its value.
#[allow(dead_code, reason = "not every example uses it")]
pub fn one_of<T: Copy + Send + Sync + 'static>(
    options: &'static [(&str, T)],
) -> impl TypedValueParser<Value = T> {
    PossibleValuesParser::new(options.iter().map(|option| option.0)).map(|name| {
        options.iter().find(|option| option.0 == name).expect("it is a possible value").1
    })
}
