//! Computes a large sample window in bands of rows, so that the work can pause and be cancelled.

use crate::{error::Cancelled, job::Job, lattice::SampleWindow, terrain::Terrain};

/// The number of samples in one band of rows. Colouring this many takes a few milliseconds.
const BAND_SAMPLES: u32 = 1 << 14;
/// The fewest rows in a band. Each band also computes the rows next to it, so thin bands waste
/// work.
const MIN_BAND_ROWS: u32 = 16;
/// The job's progress once all bands are done. The rest is left for encoding the result.
const FINAL_PROGRESS: f32 = 0.8;

/// Calls `values` on each band of rows of `window`, and concatenates the results. Reports progress
/// and yields after each band.
pub(super) async fn gather<T>(
    terrain: &Terrain,
    window: SampleWindow,
    job: &Job,
    values: impl Fn(SampleWindow) -> Vec<T>,
) -> Result<Vec<T>, Cancelled> {
    let rows = (BAND_SAMPLES / window.size.x).max(MIN_BAND_ROWS);
    let (mut all, mut _held) = (Vec::with_capacity(window.samples()), None);
    for (index, band) in (0..).zip(window.bands(rows)) {
        job.report(FINAL_PROGRESS * (rows * index) as f32 / window.size.y as f32)?;
        _held = Some(terrain.prepare_in_steps(band.grown(1), job).await?);
        all.extend(values(band));
        job.pause().await?;
    }
    Ok(all)
}
