//! Joins adjacent tiles into one map.

mod names;

use std::path::PathBuf;

use bevy::math::{DMat2, DVec2, I64Vec2};

use super::{
    FileError,
    georeference::Cells,
    raster::{Raster, check_size},
};

/// The share of a cell by which a tile may lie off the others' grid without a word.
const SLACK: f64 = 0.1;
/// Tiles must cover at least one in so many of the samples of the rectangle around them.
const SPARSEST: u64 = 4;

pub(super) struct Tile {
    pub path: PathBuf,
    pub raster: Raster,
}

impl Tile {
    fn name(&self) -> String {
        self.path.file_name().unwrap_or_default().display().to_string()
    }
}

pub(super) fn join(mut tiles: Vec<Tile>) -> Result<Raster, FileError> {
    if tiles.len() <= 1 {
        return tiles
            .pop()
            .map(|tile| tile.raster)
            .ok_or_else(|| FileError::malformed("there are no tiles"));
    }
    if tiles.iter().any(|tile| tile.raster.unit != tiles[0].raster.unit) {
        tiles.iter_mut().for_each(|tile| tile.raster.apply_range());
    }
    let (first, mut assumptions) = (&tiles[0], Vec::new());
    if let Some(other) = tiles.iter().find(|tile| tile.raster.unit != first.raster.unit) {
        return Err(unlike([first, other], "their samples are of different kinds"));
    }
    let unit = first.raster.unit;
    let starts = match first.raster.geo.cells.filter(|cells| cells.corner.is_some()) {
        Some(cells) => by_coordinates(&tiles, cells, &mut assumptions)?,
        None => names::place(&tiles, &mut assumptions)?,
    };
    let low = starts.iter().copied().fold(I64Vec2::MAX, I64Vec2::min);
    let ends = starts.iter().zip(&tiles).map(|(start, tile)| start + tile.raster.size.as_i64vec2());
    let size = (ends.fold(I64Vec2::MIN, I64Vec2::max) - low).as_u64vec2();
    let samples: u64 = tiles.iter().map(|tile| tile.raster.samples.len() as u64).sum();
    if size.x.saturating_mul(size.y) > SPARSEST * samples {
        return Err(FileError::ambiguous(
            "the tiles lie too far apart to be one map; name those that belong together",
        ));
    }
    let size = check_size(size.x, size.y)?;

    // Infinity marks what no tile has covered yet, and NaN a tile's own voids.
    let mut map = Raster::new(size, vec![f32::INFINITY; size.element_product() as usize], unit);
    let cells = first
        .raster
        .geo
        .cells
        .map(|cells| Cells { corner: cells.at((low - starts[0]).as_dvec2()), ..cells });
    (map.geo, map.geo.cells) = (first.raster.geo, cells);
    for (Tile { raster, .. }, start) in tiles.into_iter().zip(starts) {
        let start = (start - low).as_usizevec2();
        let rows = map.samples.chunks_mut(size.x as usize).skip(start.y);
        for (row, own) in rows.zip(raster.samples.chunks(raster.size.x as usize)) {
            row[start.x..]
                .iter_mut()
                .zip(own)
                .filter(|(sample, _)| !sample.is_finite())
                .for_each(|(sample, own)| *sample = *own);
        }
        assumptions.extend(raster.assumptions);
    }
    let gaps = map
        .samples
        .iter_mut()
        .filter(|sample| sample.is_infinite())
        .map(|sample| *sample = f32::NAN)
        .count();
    if gaps > 0 {
        assumptions
            .push(format!("{gaps} samples lie in no tile, and were filled from those around them"));
    }
    assumptions.sort();
    assumptions.dedup();
    Ok(Raster { assumptions, ..map })
}

fn unlike([a, b]: [&Tile; 2], why: &str) -> FileError {
    FileError::ambiguous(format!(
        "{} and {} are not tiles of one map: {why}; name only the files that are, after unpacking any archive",
        a.name(),
        b.name()
    ))
}

/// Where each tile starts, in samples from the first, whose cells these are.
fn by_coordinates(
    tiles: &[Tile],
    grid: Cells,
    assumptions: &mut Vec<String>,
) -> Result<Vec<I64Vec2>, FileError> {
    let (to_samples, mut starts) = (DMat2::from_cols(grid.across, grid.down).inverse(), Vec::new());
    for tile in tiles {
        let (geo, size) = (tile.raster.geo, tile.raster.size.as_dvec2());
        let corner = |samples: DVec2| Some(to_samples * (geo.cells?.at(samples)? - grid.corner?));
        let Some((start, end)) = corner(DVec2::ZERO)
            .zip(corner(size))
            .filter(|_| geo.plane == tiles[0].raster.geo.plane)
        else {
            return Err(unlike([&tiles[0], tile], "their projections differ"));
        };
        if !(end - start).abs_diff_eq(size, 0.5) || !start.abs_diff_eq(DVec2::ZERO, 1e12) {
            return Err(unlike([&tiles[0], tile], "their cells differ"));
        } else if !start.abs_diff_eq(start.round(), SLACK) {
            assumptions.push(
                "the tiles are not on one grid, and were moved on to it by up to half a cell"
                    .into(),
            );
        }
        let start = start.round().as_i64vec2();
        if let Some(other) = starts.iter().position(|other| *other == start) {
            return Err(unlike([&tiles[other], tile], "they cover the same ground"));
        }
        starts.push(start);
    }
    Ok(starts)
}
