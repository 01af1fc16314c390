//! Makes a world that has been played in for long.

use bevy::{math::DVec2, prelude::*};
use bevy_diamond_square::{BiomeId, UndoMode, WorldFolder, prelude::*};
use tempfile::TempDir;

/// The edits within 500 m of zero, where the players are. Every world has the same.
const AT_HOME: u32 = 1000;
/// The side, in metres, of the square over which the other edits are spread evenly. That gives nearly
/// each a region of its own, which is the worst case for a store.
const SIDE: f64 = 500_000.0;

/// The points of a low-discrepancy sequence in a square around zero.
pub fn spread(index: u32, side: f64) -> DVec2 {
    ((DVec2::new(0.754_877_666, 0.569_840_291) * f64::from(index + 1)).fract() - 0.5) * side
}

/// One of a mix of edits: 14 digs, 3 strokes of paint, 2 fellings and a plot in every 20.
pub fn edit(terrain: &mut Terrain, index: u32, position: DVec2) {
    let (brush, local) = (Brush::new(position, 4.0), terrain.to_local(position));
    let dig = Edit::Lower { brush, amount: 1.5 };
    let edit = match index % 20 {
        0 => {
            let position =
                position.extend(terrain.height_at(local).unwrap_or_default().into()).xzy();
            Edit::Plot { position, half_size: Vec2::splat(5.0), rotation: 0.0, bank: 3.0 }
        }
        1 | 2 => {
            let near = terrain.scatter_near(local, 15.0).expect("a small radius");
            near.first().map_or(dig, |it| Edit::Remove { id: it.placement.id })
        }
        3..6 => Edit::Paint { brush, biome: BiomeId::ROAD, strength: 1.0 },
        _ => dig,
    };
    terrain.edit(edit).expect("a valid edit");
}

pub fn build(edits: u32) -> TempDir {
    let path = tempfile::tempdir().expect("a temporary folder");
    let mut folder = WorldFolder::open(&path).expect("an empty folder");
    let mut terrain = TerrainGenerator::from_preset(Preset::Endless).build().expect("a preset");
    terrain.set_undo_mode(UndoMode::Off);
    for index in 0..edits {
        edit(&mut terrain, index, spread(index, if index < AT_HOME { 1000.0 } else { SIDE }));
        if (index + 1) % 500 == 0 {
            folder.save(&mut terrain).expect("room on the disk");
            terrain.unload_regions(terrain.loaded_regions().cloned().unwrap_or_default());
        }
    }
    path
}
