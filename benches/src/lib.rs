//! What the benchmarks share: interleaved timing, and the printing of figures.

mod landscape;
mod streaming;

use std::time::{Duration, Instant};

pub use self::{
    landscape::LandscapeStats,
    streaming::{FRAME, streaming_app, timed_update, wait_for_workers},
};

/// A closure whose running time is measured.
pub type TimedClosure<'a> = &'a mut dyn FnMut();

/// Times each closure, and returns the median seconds per call of each.
///
/// The closures take turns, so that all run under the same machine load and temperature. Each turn
/// is long enough to make the clock's resolution negligible, and to warm the CPU caches again.
pub fn time_interleaved<const N: usize>(
    rounds: usize,
    mut contenders: [TimedClosure; N],
) -> [f64; N] {
    const TURN: Duration = Duration::from_millis(8);

    let mut times = [(); N].map(|()| Vec::new());
    for _ in 0..rounds {
        for (contender, times) in contenders.iter_mut().zip(&mut times) {
            let (start, mut calls) = (Instant::now(), 0);
            while start.elapsed() < TURN {
                contender();
                calls += 1;
            }
            times.push(start.elapsed().as_secs_f64() / f64::from(calls));
        }
    }
    times.map(|times| percentile(times, 50))
}

/// The seconds that some work takes, and its result.
pub fn timed<T>(work: impl FnOnce() -> T) -> (f64, T) {
    let start = Instant::now();
    let result = work();
    (start.elapsed().as_secs_f64(), result)
}

/// The `percent`th percentile of `values`.
pub fn percentile(mut values: Vec<f64>, percent: usize) -> f64 {
    values.sort_by(f64::total_cmp);
    values[(values.len() * percent / 100).min(values.len() - 1)]
}

/// Named figures, in the order in which they were measured.
#[derive(Default)]
pub struct BenchReport(Vec<(String, f64, String)>);

impl BenchReport {
    /// Starts a report, after answering `--help` and refusing any argument but `--json`.
    pub fn new(about: &str) -> Self {
        Self::with_flags(about, &[])
    }

    /// Like [`new`](Self::new), but also accepts `flags`, each of which has its help text.
    pub fn with_flags(about: &str, flags: &[(&str, &str)]) -> Self {
        let flags = [&[("--json", "print one JSON object")], flags].concat();
        let is_unknown = |argument: &String| flags.iter().all(|(flag, _)| flag != argument);
        match std::env::args().skip(1).find(is_unknown).as_deref() {
            None => Self::default(),
            Some("--help" | "-h") => {
                println!("{about}\n");
                flags.iter().for_each(|(flag, help)| println!("  {flag:9} {help}"));
                std::process::exit(0)
            }
            Some(argument) => {
                eprintln!("error: unexpected argument '{argument}'; --help lists the flags");
                std::process::exit(2)
            }
        }
    }

    /// Adds a named figure. `remark` says what the figure means, or what its target is.
    pub fn add(&mut self, name: impl Into<String>, value: f64, remark: impl Into<String>) {
        self.0.push((name.into(), value, remark.into()));
    }

    /// Prints a table, or with `--json` one object.
    pub fn print(self) {
        if std::env::args().any(|argument| argument == "--json") {
            let figures = self.0.into_iter().map(|(name, value, _)| (name, value.into()));
            return println!("{}", serde_json::Value::Object(figures.collect()));
        }
        for (name, value, remark) in self.0 {
            println!("{name:34} {value:>12.3}  {remark}");
        }
    }
}
