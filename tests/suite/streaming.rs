//! Chunk streaming, frame by frame. This file has the check that chunks tile the view.

mod coverage;
mod entities;
mod lod;

use std::collections::HashSet;

use bevy::{math::DVec2, prelude::*};
use bevy_diamond_square::{TerrainChunk, prelude::*};

use crate::harness::*;

/// The view distance of [`streaming_app`], in metres.
const VIEW: f64 = 2000.0;

/// Checks that no shown chunks overlap, and that they leave no gap within the view of any viewer.
pub fn assert_covered_once(app: &mut App) {
    let chunks: Vec<TerrainChunk> =
        app.shown_chunks().into_iter().map(|(_, chunk)| chunk).collect();
    let (terrain, viewers) = (app.get::<Terrain>().clone(), app.all::<TerrainViewer>());
    let keys: HashSet<_> =
        chunks.iter().map(|chunk| (chunk.window.origin, chunk.window.lod)).collect();
    assert_eq!(keys.len(), chunks.len(), "a chunk is shown twice");
    let Some(cells) = chunks.first().map(|chunk| i64::from(chunk.window.size.x - 1)) else {
        panic!("nothing is shown")
    };
    let layers = |point: DVec2| {
        let point = (point / terrain.cell_size()).floor().as_i64vec2();
        (0..16).filter(|&lod| keys.contains(&(point & !((cells << lod) - 1), lod))).count()
    };

    let viewers: Vec<DVec2> = viewers
        .iter()
        .map(|(entity, _)| {
            terrain.to_world(app.world().get::<Transform>(*entity).unwrap().translation.xz())
        })
        .collect();
    let is_needed = |point: DVec2| {
        viewers.iter().any(|viewer| viewer.distance(point) < VIEW)
            && terrain.height_at(terrain.to_local(point)).is_some()
    };
    // Any gap borders some chunk, so it is enough to probe just beyond each chunk's edges.
    for chunk in &chunks {
        let (middle, half) = (chunk.min.midpoint(chunk.max), (chunk.max - chunk.min) / 2.0);
        assert_eq!(layers(middle), 1, "{chunk:?} lies under another");
        for point in
            [DVec2::X, DVec2::Y, -DVec2::X, -DVec2::Y].map(|way| middle + way * (half + 0.5))
        {
            assert!(layers(point) == 1 || !is_needed(point), "a hole at {point}");
        }
    }
    assert!(viewers.iter().all(|&viewer| layers(viewer) == 1 || !is_needed(viewer)));
}
