//! Places tiles that have no map coordinates, by the numbers in their file names.
//!
//! Tools disagree about which number is X and which way each axis runs. All eight layouts are
//! therefore tried, and the height differences across the seams between tiles decide.

use std::collections::HashMap;

use bevy::math::{DVec2, I64Vec2, UVec2, Vec2Swizzles};

use super::{MosaicTile, mismatch};
use crate::formats::{FileError, raster::Raster};

/// Neighbouring tiles share their edge samples if the height step across the seams is at most this
/// fraction of the step between samples beside the seams.
const SHARED_EDGE_RATIO: f64 = 0.1;
/// Two tiles do not fit together if the height step across their seam is more than this many times
/// the step between samples beside it.
const MAX_SEAM_RATIO: f64 = 6.0;
/// Another layout replaces the one that the names suggest only if its seams are this many times
/// smoother.
const OVERRIDE_RATIO: f64 = 2.0;
const NAMING_ADVICE: &str = "name them like tile_x0_y0.png";

/// Returns each tile's offset in samples, going by the numbers in the tiles' names.
pub(super) fn place(
    tiles: &[MosaicTile],
    assumptions: &mut Vec<String>,
) -> Result<Vec<I64Vec2>, FileError> {
    let places = grid_positions(tiles)?;
    let orders = [false, true].into_iter().flat_map(|swaps| {
        [[1, 1], [1, -1], [-1, 1], [-1, -1]].map(|signs| (swaps, I64Vec2::from(signs)))
    });
    let mut orders = orders.map(|(swaps, signs)| {
        let places: Vec<_> =
            places.iter().map(|place| signs * if swaps { place.yx() } else { *place }).collect();
        (MosaicLayoutFit::between(tiles, &places), places)
    });
    let named = orders.next().expect("there are eight");
    let best = orders.min_by(|a, b| a.0.across.total_cmp(&b.0.across));
    let other = best.filter(|best| OVERRIDE_RATIO * best.0.across < named.0.across);
    if other.is_some() {
        let warning = "the tiles are numbered in an unusual order, and were placed by their edges";
        assumptions.push(warning.into());
    }
    let (MosaicLayoutFit { across, beside, each }, places) = other.unwrap_or(named);
    if each.into_iter().any(|[across, own]| across > MAX_SEAM_RATIO * own.max(beside)) {
        return Err(FileError::ambiguous(format!(
            "the tiles' edges do not meet in any order; export them with one height range, and {NAMING_ADVICE}"
        )));
    }
    let size = tiles.iter().map(|tile| tile.raster.size).fold(UVec2::ZERO, UVec2::max);
    // If all edges are flat, go by the size: tiles that share edges usually have 2ⁿ + 1 samples.
    let are_shared =
        if beside > 0.0 { across <= SHARED_EDGE_RATIO * beside } else { size.x % 2 == 1 };
    let stride = size.as_i64vec2() - i64::from(are_shared);
    Ok(places.into_iter().map(|place| place * stride).collect())
}

/// Returns the column and row of each tile relative to the first, from the one or two numbers in
/// which the tiles' paths differ.
fn grid_positions(tiles: &[MosaicTile]) -> Result<Vec<I64Vec2>, FileError> {
    let all: Vec<_> = tiles.iter().map(|tile| numbers(&tile.path.to_string_lossy())).collect();
    let unplaced = |other: usize| {
        mismatch(
            [&tiles[0], &tiles[other]],
            &format!("they have no coordinates, so {NAMING_ADVICE}"),
        )
    };
    if let Some(other) = all.iter().position(|numbers| numbers.len() != all[0].len()) {
        return Err(unplaced(other));
    }
    let differs = |&at: &usize| all.iter().any(|numbers| numbers[at].1 != all[0][at].1);
    let (first, second) = match (0..all[0].len()).filter(differs).collect::<Vec<_>>()[..] {
        [only] => (only, None),
        [first, second] => (first, Some(second)),
        _ => return Err(unplaced(1)),
    };
    // Some tools number tiles by their offset in samples, so the numbers are divided by their
    // greatest common divisor.
    let indices = |at: usize| -> Vec<i64> {
        let offsets = || all.iter().map(|numbers| numbers[at].1 - all[0][at].1);
        let step = offsets().map(i64::abs).fold(0, gcd);
        offsets().map(|offset| offset / step).collect()
    };
    let (mut columns, mut rows) = (indices(first), second.map_or(vec![0; all.len()], indices));
    if ["y", "z", "r", "row"].contains(&all[0][first].0.as_str()) {
        (columns, rows) = (rows, columns);
    }
    let places: Vec<_> = columns.into_iter().zip(rows).map(I64Vec2::from).collect();
    let mut taken = HashMap::new();
    for (tile, &place) in tiles.iter().zip(&places) {
        if let Some(other) = taken.insert(place, tile) {
            return Err(mismatch([other, tile], "they have the same numbers"));
        }
    }
    Ok(places)
}

/// Finds each number in a file name, and the lower-case word before it. A dash counts as a minus
/// sign only after X, Y or Z, as in `x-1_y0`.
fn numbers(name: &str) -> Vec<(String, i64)> {
    let (mut numbers, mut before) = (Vec::new(), String::new());
    for run in name.as_bytes().chunk_by(|a, b| a.is_ascii_digit() == b.is_ascii_digit()) {
        let run = String::from_utf8_lossy(run).to_lowercase();
        if let Ok(number) = run.parse::<i32>() {
            let mut words = before.rsplit(|sign: char| !sign.is_alphabetic());
            let word = words.find(|word| !word.is_empty()).unwrap_or_default();
            let is_negative = before.ends_with('-') && ["x", "y", "z"].contains(&word);
            numbers.push((word.to_owned(), i64::from(if is_negative { -number } else { number })));
        }
        before = run;
    }
    numbers
}

/// The greatest common divisor, by Euclid's algorithm.
fn gcd(a: i64, b: i64) -> i64 {
    if b == 0 { a } else { gcd(b, a % b) }
}

/// Measures how well the tiles fit together in one layout.
struct MosaicLayoutFit {
    /// The mean height difference between the facing edge samples of neighbouring tiles.
    across: f64,
    /// The mean height difference between an edge sample and the next sample inside its tile.
    beside: f64,
    /// The means `[across, beside]` of each single seam.
    each: Vec<[f64; 2]>,
}

impl MosaicLayoutFit {
    fn between(tiles: &[MosaicTile], places: &[I64Vec2]) -> Self {
        let by_place: HashMap<_, _> = places.iter().copied().zip(tiles).collect();
        let each = places.iter().zip(tiles).flat_map(|(place, tile)| {
            [0, 1].map(|axis| {
                seam(&tile.raster, &by_place.get(&(place + I64Vec2::AXES[axis]))?.raster, axis)
            })
        });
        let each: Vec<[f64; 2]> = each.flatten().collect();
        let [across, beside] = mean(each.iter().copied()).unwrap_or_default();
        Self { across, beside, each }
    }
}

/// Returns the mean height step across the seam between a tile and the `next` tile along `axis`,
/// and the mean step just beside that seam. `None` if all samples along the seam are missing.
fn seam(own: &Raster, next: &Raster, axis: usize) -> Option<[f64; 2]> {
    let steps = (0..own.size[1 - axis].min(next.size[1 - axis])).map(|along| {
        let at = |raster: &Raster, line: u32| {
            let mut sample = UVec2::splat(along);
            sample[axis] = line.min(raster.size[axis] - 1);
            let [x, z] = sample.as_usizevec2().to_array();
            f64::from(raster.samples[z * raster.size.x as usize + x])
        };
        let side = own.size[axis];
        let [a, b, c, d] =
            [at(own, side.saturating_sub(2)), at(own, side - 1), at(next, 0), at(next, 1)];
        [(b - c).abs(), (a - b).abs().midpoint((c - d).abs())]
    });
    mean(steps.filter(|[across, beside]| !(across + beside).is_nan()))
}

fn mean(pairs: impl Iterator<Item = [f64; 2]>) -> Option<[f64; 2]> {
    let (sum, count) =
        pairs.fold((DVec2::ZERO, 0.0), |(sum, count), pair| (sum + DVec2::from(pair), count + 1.0));
    (count > 0.0).then(|| (sum / count).into())
}
