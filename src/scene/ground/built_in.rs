//! The built-in ground textures, all generated procedurally into one texture array.

mod canvas;
mod drifts;
mod noise;
mod plants;
mod rock;
mod stones;
mod voronoi;

use std::sync::OnceLock;

use bevy::{image::Image, log::debug, math::Vec3, platform::time::Instant};

pub(super) use self::canvas::HEADROOM;
use self::{
    canvas::{SIDE, TextureCanvas},
    noise::NoiseTextureSet,
};
use crate::{error::Cancelled, job::Job, land::biome::GroundLayer, scene::texture::array};

type GroundTextureFn = fn(&NoiseTextureSet) -> TextureCanvas;

/// A macro texture of normals and lightness, which adds detail at scales larger than a layer's own
/// texture.
#[derive(Clone, Copy)]
enum MacroTextureKind {
    Hummocks,
    Crowns,
    Crags,
    Boulders,
    Dunes,
}

/// The generator of each macro texture, in the order of [`MacroTextureKind`]'s variants.
const MACRO_TEXTURES: [GroundTextureFn; 5] =
    [plants::hummocks, plants::crowns, rock::crags, stones::boulders, drifts::dunes];

/// How the texture of one of [`GroundLayer::BUILT_IN`] is generated and mapped onto the ground.
pub(super) struct BuiltInLayerRecipe {
    generate: GroundTextureFn,
    /// The size of one repeat of the texture on the ground, in metres.
    pub size: f32,
    /// The macro texture and its strength at each of the three larger scales, from fine to coarse.
    reliefs: [(MacroTextureKind, f32); 3],
    /// The factor by which the biome's colour is multiplied when the layer is seen from close by.
    pub near_color: Vec3,
}

#[rustfmt::skip] // One layer a line reads as a table.
const LAYERS: [BuiltInLayerRecipe; GroundLayer::BUILT_IN.len()] = {
    use MacroTextureKind::*;
    const fn layer(generate: GroundTextureFn, size: f32, reliefs: [(MacroTextureKind, f32); 3]) -> BuiltInLayerRecipe {
        BuiltInLayerRecipe { generate, size, reliefs, near_color: Vec3::ONE }
    }
    // A forest biome has the colour of its treetops. The forest floor is browner and lighter.
    const LITTER: Vec3 = Vec3::new(3.6, 1.7, 2.0);
    [
        layer(plants::turf, 2.0, [(Hummocks, 1.0), (Hummocks, 0.7), (Hummocks, 0.6)]),
        BuiltInLayerRecipe { near_color: LITTER, ..layer(plants::forest_floor, 2.0, [(Hummocks, 1.2), (Crowns, 0.9), (Hummocks, 1.0)]) },
        layer(stones::soil, 2.0, [(Hummocks, 0.6), (Hummocks, 0.7), (Hummocks, 0.6)]),
        layer(rock::rock, 4.0, [(Crags, 1.0), (Crags, 0.9), (Crags, 0.7)]),
        layer(stones::scree, 4.0, [(Boulders, 1.0), (Boulders, 0.6), (Hummocks, 0.8)]),
        layer(stones::pebbles, 2.0, [(Boulders, 0.5), (Hummocks, 0.4), (Hummocks, 0.3)]),
        layer(drifts::sand, 4.0, [(Dunes, 0.8), (Dunes, 0.7), (Hummocks, 0.4)]),
        layer(drifts::snow, 4.0, [(Dunes, 1.4), (Dunes, 1.1), (Dunes, 0.9)]),
    ]
};

impl BuiltInLayerRecipe {
    /// The description of a built-in layer. Panics if `layer` is a custom layer.
    pub fn of(layer: GroundLayer) -> &'static Self {
        &LAYERS[layer.index()]
    }

    /// The index of a layer's colour slice in the texture array. Its surface slice comes next.
    pub fn slice_of(layer: GroundLayer) -> u32 {
        2 * layer.index() as u32
    }

    pub fn relief_slices(&self) -> [u32; 3] {
        self.reliefs.map(|(relief, _)| 2 * LAYERS.len() as u32 + relief as u32)
    }

    pub fn relief_strengths(&self) -> [f32; 3] {
        self.reliefs.map(|(_, strength)| strength)
    }
}

/// Generates the built-in texture array: two slices for each layer, then one for each macro
/// texture.
pub(super) async fn textures(job: Job) -> Result<Image, Cancelled> {
    let (start, noise) = (Instant::now(), NoiseTextureSet::new());
    let made = [const { OnceLock::new() }; LAYERS.len() + MACRO_TEXTURES.len()];
    let (noise, made) = (&noise, &made);
    let make = |index: usize| async move {
        _ = made[index].set(match LAYERS.get(index) {
            Some(layer) => Vec::from((layer.generate)(noise).into_layer().await),
            None => vec![MACRO_TEXTURES[index - LAYERS.len()](noise).into_relief().await],
        });
    };
    job.for_each_in_steps(0..made.len(), make).await?;
    let image = array(made.iter().filter_map(OnceLock::get).flatten(), SIDE as u32);
    let megabytes = image.data.as_ref().map_or(0, Vec::len) as f32 / 1e6;
    debug!("the built-in layers took {:.0?}, and fill {megabytes:.1} MB", start.elapsed());
    Ok(image)
}

#[cfg(test)]
mod tests {
    use bevy::tasks::block_on;

    use super::*;

    #[test]
    fn the_built_in_layers_fit_their_memory_budget_and_do_not_depend_on_the_thread_count() {
        let [alone, together] = [1, 2].map(|threads| {
            let start = Instant::now();
            let image = block_on(textures(Job::default().with_threads(threads))).unwrap();
            println!("threads: {threads}, time: {:.0?}", start.elapsed());
            image.data.unwrap()
        });
        assert!(alone == together && alone.len() <= 48_000_000);
    }
}
