//! A large window, a few rows at a time.

use crate::{error::Cancelled, job::Job, lattice::SampleWindow, terrain::Terrain};

/// The samples in a band, which take a few milliseconds to colour.
const SAMPLES: u32 = 1 << 14;
/// The fewest rows in one, since each also works out the rows around it.
const LEAST_ROWS: u32 = 16;
/// The job's progress when all are done. The rest is for whatever is made of them.
const PROGRESS: f32 = 0.8;

/// Joins what `values` gives for each band of a window, with a pause after each.
pub(super) async fn gather<T>(
    terrain: &Terrain,
    window: SampleWindow,
    job: &Job,
    values: impl Fn(SampleWindow) -> Vec<T>,
) -> Result<Vec<T>, Cancelled> {
    let rows = (SAMPLES / window.size.x).max(LEAST_ROWS);
    let (mut all, mut _held) = (Vec::with_capacity(window.samples()), None);
    for first in (0..window.size.y).step_by(rows as usize) {
        let band = window.rows(first, rows.min(window.size.y - first));
        job.report(PROGRESS * first as f32 / window.size.y as f32)?;
        _held = Some(terrain.prepare_in_steps(band.grown(1), job).await?);
        all.extend(values(band));
        job.pause().await?;
    }
    Ok(all)
}
