//! Mosaicking: joins adjacent heightmap tiles into one raster.

mod names;

use std::path::PathBuf;

use bevy::math::{DMat2, DVec2, I64Vec2};

use super::{
    FileError,
    georeference::GeoTransform,
    raster::{Raster, check_size},
};

/// How far a tile may be misaligned with the first tile's grid, as a fraction of a cell, before a
/// warning is given.
const ALIGNMENT_TOLERANCE: f64 = 0.1;
/// The largest allowed ratio of the area of the tiles' bounding rectangle to the area of the tiles.
const MAX_AREA_RATIO: u64 = 4;

/// A decoded file that is to be joined with its neighbours.
pub(super) struct MosaicTile {
    pub path: PathBuf,
    pub raster: Raster,
}

/// Places the tiles by their map coordinates, or else by their names, and copies them into one
/// raster. Samples that no tile covers become NaN.
pub(super) fn join(mut tiles: Vec<MosaicTile>) -> Result<Raster, FileError> {
    if tiles.len() <= 1 {
        let only = tiles.pop().ok_or_else(|| FileError::malformed("there are no tiles"))?;
        return Ok(only.raster);
    }
    if tiles.iter().any(|tile| tile.raster.unit != tiles[0].raster.unit) {
        tiles.iter_mut().for_each(|tile| tile.raster.apply_range());
    }
    let (first, mut assumptions) = (&tiles[0], Vec::new());
    if let Some(other) = tiles.iter().find(|tile| tile.raster.unit != first.raster.unit) {
        return Err(mismatch([first, other], "their samples are of different kinds"));
    }
    let unit = first.raster.unit;
    let starts = match first.raster.geo.transform.filter(|transform| transform.corner.is_some()) {
        Some(transform) => by_coordinates(&tiles, transform, &mut assumptions)?,
        None => names::place(&tiles, &mut assumptions)?,
    };
    let low = starts.iter().copied().fold(I64Vec2::MAX, I64Vec2::min);
    let ends = starts.iter().zip(&tiles).map(|(start, tile)| start + tile.raster.size.as_i64vec2());
    let size = (ends.fold(I64Vec2::MIN, I64Vec2::max) - low).as_u64vec2();
    let samples: u64 = tiles.iter().map(|tile| tile.raster.samples.len() as u64).sum();
    if size.x.saturating_mul(size.y) > MAX_AREA_RATIO * samples {
        return Err(FileError::ambiguous(
            "the tiles lie too far apart to be one map; name those that belong together",
        ));
    }
    let size = check_size(size.x, size.y)?;

    // Infinity marks samples that no tile has covered yet, whereas NaN marks a tile's own missing
    // data.
    let mut map = Raster::new(size, vec![f32::INFINITY; size.element_product() as usize], unit);
    map.geo = first.raster.geo;
    if let Some(transform) = &mut map.geo.transform {
        transform.corner = transform.at((low - starts[0]).as_dvec2());
    }
    for (MosaicTile { raster, .. }, start) in tiles.into_iter().zip(starts) {
        let start = (start - low).as_usizevec2();
        let rows = map.samples.chunks_mut(size.x as usize).skip(start.y);
        for (row, tile_row) in rows.zip(raster.samples.chunks(raster.size.x as usize)) {
            let pairs = row[start.x..].iter_mut().zip(tile_row);
            pairs.filter(|(old, _)| !old.is_finite()).for_each(|(old, new)| *old = *new);
        }
        assumptions.extend(raster.assumptions);
    }
    let gaps = map.mark_missing(f32::is_infinite);
    if gaps > 0 {
        assumptions.push(format!("{gaps} samples lie in no tile, and were interpolated"));
    }
    assumptions.sort();
    assumptions.dedup();
    Ok(Raster { assumptions, ..map })
}

/// The error for two tiles that cannot belong to one map, for the reason `why`.
fn mismatch(tiles: [&MosaicTile; 2], why: &str) -> FileError {
    let [a, b] = tiles.map(|tile| tile.path.file_name().unwrap_or_default().display());
    FileError::ambiguous(format!(
        "{a} and {b} are not tiles of one map: {why}; name only the files that are, after unpacking any archive"
    ))
}

/// Returns each tile's offset in samples from the first tile, going by their map coordinates.
/// `grid` is the first tile's transform.
fn by_coordinates(
    tiles: &[MosaicTile],
    grid: GeoTransform,
    assumptions: &mut Vec<String>,
) -> Result<Vec<I64Vec2>, FileError> {
    let (to_samples, mut starts) = (DMat2::from_cols(grid.across, grid.down).inverse(), Vec::new());
    for tile in tiles {
        let (geo, size) = (tile.raster.geo, tile.raster.size.as_dvec2());
        let corner =
            |samples: DVec2| Some(to_samples * (geo.transform?.at(samples)? - grid.corner?));
        let corners = corner(DVec2::ZERO).zip(corner(size));
        let Some((start, end)) = corners.filter(|_| geo.crs == tiles[0].raster.geo.crs) else {
            return Err(mismatch([&tiles[0], tile], "their projections differ"));
        };
        if !(end - start).abs_diff_eq(size, 0.5) || !start.abs_diff_eq(DVec2::ZERO, 1e12) {
            return Err(mismatch([&tiles[0], tile], "their cells differ"));
        } else if !start.abs_diff_eq(start.round(), ALIGNMENT_TOLERANCE) {
            let warning = "the tiles are not on one grid, and were moved by up to half a cell";
            assumptions.push(warning.into());
        }
        let start = start.round().as_i64vec2();
        if let Some(other) = starts.iter().position(|other| *other == start) {
            return Err(mismatch([&tiles[other], tile], "they cover the same ground"));
        }
        starts.push(start);
    }
    Ok(starts)
}
