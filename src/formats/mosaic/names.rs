//! Places tiles that have no coordinates, by the numbers in their names.
//!
//! Tools agree neither on which number is X nor on which way Y runs, so the tiles' edges decide.

use std::collections::HashMap;

use bevy::math::{DVec2, I64Vec2, UVec2, Vec2Swizzles};

use super::{Tile, unlike};
use crate::formats::{FileError, raster::Raster};

/// The steps across a seam, over those beside it: the most at which tiles share their edges, and at which they meet.
const SHARED: f64 = 0.1;
const MEETING: f64 = 6.0;
/// How many times better another order must fit than the one that the names suggest.
const CLEARLY: f64 = 2.0;
const CURE: &str = "name them like tile_x0_y0.png";

/// Where each tile starts, in samples.
pub(super) fn place(
    tiles: &[Tile],
    assumptions: &mut Vec<String>,
) -> Result<Vec<I64Vec2>, FileError> {
    let places = numbered(tiles)?;
    let orders = [false, true].into_iter().flat_map(|swaps| {
        [[1, 1], [1, -1], [-1, 1], [-1, -1]].map(|signs| (swaps, I64Vec2::from(signs)))
    });
    let mut orders = orders.map(|(swaps, signs)| {
        let places: Vec<_> =
            places.iter().map(|place| signs * if swaps { place.yx() } else { *place }).collect();
        (Seams::between(tiles, &places), places)
    });
    let named = orders.next().expect("there are eight");
    let other = orders
        .min_by(|a, b| a.0.across.total_cmp(&b.0.across))
        .filter(|other| CLEARLY * other.0.across < named.0.across);
    if other.is_some() {
        assumptions.push(
            "the tiles' names count in an unusual order, so they were put where their edges meet"
                .into(),
        );
    }
    let (Seams { across, beside, each }, places) = other.unwrap_or(named);
    if each.into_iter().any(|[across, own]| across > MEETING * own.max(beside)) {
        return Err(FileError::ambiguous(format!(
            "the tiles' edges do not meet in any order; export them with one height range, and {CURE}"
        )));
    }
    let size = tiles.iter().map(|tile| tile.raster.size).fold(UVec2::ZERO, UVec2::max);
    // Where all edges are level, only their number of samples can tell.
    let are_shared = if beside > 0.0 { across <= SHARED * beside } else { size.x % 2 == 1 };
    Ok(places
        .into_iter()
        .map(|place| place * (size.as_i64vec2() - i64::from(are_shared)))
        .collect())
}

/// The column and the row that each name suggests, from the numbers in which the names differ.
fn numbered(tiles: &[Tile]) -> Result<Vec<I64Vec2>, FileError> {
    let all: Vec<_> = tiles.iter().map(|tile| numbers(&tile.path.to_string_lossy())).collect();
    let unplaced = |other: usize| {
        unlike([&tiles[0], &tiles[other]], &format!("they have no coordinates, so {CURE}"))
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
    // Some count samples rather than tiles.
    let counted = |at: usize| -> Vec<i64> {
        let ways = || all.iter().map(|numbers| numbers[at].1 - all[0][at].1);
        let step = ways().map(i64::abs).fold(0, common_divisor);
        ways().map(|way| way / step).collect()
    };
    let (a, b) = (counted(first), second.map_or(vec![0; all.len()], counted));
    let starts_with_row = ["y", "z", "r", "row"].contains(&all[0][first].0.as_str());
    let places: Vec<_> = a
        .into_iter()
        .zip(b)
        .map(|(a, b)| if starts_with_row { I64Vec2::new(b, a) } else { I64Vec2::new(a, b) })
        .collect();
    let mut taken = HashMap::new();
    match places
        .iter()
        .enumerate()
        .find_map(|(tile, place)| Some([taken.insert(place, tile)?, tile]))
    {
        Some(both) => Err(unlike(both.map(|tile| &tiles[tile]), "they have the same numbers")),
        None => Ok(places),
    }
}

/// Each number in a name, with the word before it. A dash is a minus sign after X, Y or Z, as in `x-1_y0`.
fn numbers(name: &str) -> Vec<(String, i64)> {
    let runs: Vec<_> = name
        .as_bytes()
        .chunk_by(|a, b| a.is_ascii_digit() == b.is_ascii_digit())
        .map(String::from_utf8_lossy)
        .collect();
    let number = |(at, digits): (usize, &std::borrow::Cow<str>)| {
        let before = at.checked_sub(1).map_or(String::new(), |at| runs[at].to_lowercase());
        let word = before
            .rsplit(|sign: char| !sign.is_alphabetic())
            .find(|word| !word.is_empty())
            .unwrap_or_default();
        let sign = if before.ends_with('-') && ["x", "y", "z"].contains(&word) { -1 } else { 1 };
        Some((word.to_owned(), sign * i64::from(digits.parse::<i32>().ok()?)))
    };
    runs.iter().enumerate().filter_map(number).collect()
}

fn common_divisor(a: i64, b: i64) -> i64 {
    if b == 0 { a } else { common_divisor(b, a % b) }
}

/// The mean step from each tile to its neighbours, and that in the last step before their edges.
struct Seams {
    across: f64,
    beside: f64,
    /// The same for each seam alone.
    each: Vec<[f64; 2]>,
}

impl Seams {
    fn between(tiles: &[Tile], places: &[I64Vec2]) -> Self {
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

/// The mean step from one tile to the next along an axis, and that beside it, unless all of their edge is missing.
fn seam(own: &Raster, next: &Raster, axis: usize) -> Option<[f64; 2]> {
    let steps = (0..own.size[1 - axis].min(next.size[1 - axis])).map(|along| {
        let at = |raster: &Raster, line: u32| {
            let mut sample = UVec2::splat(along);
            sample[axis] = line.min(raster.size[axis] - 1);
            f64::from(
                raster.samples[sample.y as usize * raster.size.x as usize + sample.x as usize],
            )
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
