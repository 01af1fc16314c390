//! The textures that come with the crate, all made in code.

mod canvas;
mod cells;
mod drifts;
mod noise;
mod plants;
mod rock;
mod stones;

use std::sync::OnceLock;

use bevy::{image::Image, log::debug, math::Vec3, platform::time::Instant};

pub(super) use self::canvas::HEADROOM;
use self::{
    canvas::{Canvas, SIDE},
    noise::Noise,
};
use crate::{error::Cancelled, job::Job, land::biome::GroundLayer, scene::texture::array};

type Recipe = fn(&Noise) -> Canvas;

/// A texture of slopes and lightness, for the scales above a layer's own.
#[derive(Clone, Copy)]
enum Relief {
    Hummocks,
    Crowns,
    Crags,
    Boulders,
    Dunes,
}

/// In the order of [`Relief`].
const RELIEFS: [Recipe; 5] =
    [plants::hummocks, plants::crowns, rock::crags, stones::boulders, drifts::dunes];

/// How one of [`GroundLayer::BUILT_IN`] is made and laid.
pub(super) struct BuiltIn {
    recipe: Recipe,
    /// Metres after which it repeats.
    pub size: f32,
    /// What shows at each of the three larger scales, and how strongly.
    reliefs: [(Relief, f32); 3],
    /// What the biome's colour is multiplied by, close up.
    pub nearby: Vec3,
}

#[rustfmt::skip] // It is a table.
const LAYERS: [BuiltIn; GroundLayer::BUILT_IN.len()] = {
    use Relief::*;
    const fn layer(recipe: Recipe, size: f32, reliefs: [(Relief, f32); 3]) -> BuiltIn {
        BuiltIn { recipe, size, reliefs, nearby: Vec3::ONE }
    }
    // A forest's colour is that of its crowns, and its floor is browner and lighter.
    const LITTER: Vec3 = Vec3::new(3.6, 1.7, 2.0);
    [
        layer(plants::turf, 2.0, [(Hummocks, 1.0), (Hummocks, 0.7), (Hummocks, 0.6)]),
        BuiltIn { nearby: LITTER, ..layer(plants::forest_floor, 2.0, [(Hummocks, 1.2), (Crowns, 0.9), (Hummocks, 1.0)]) },
        layer(stones::soil, 2.0, [(Hummocks, 0.6), (Hummocks, 0.7), (Hummocks, 0.6)]),
        layer(rock::rock, 4.0, [(Crags, 1.0), (Crags, 0.9), (Crags, 0.7)]),
        layer(stones::scree, 4.0, [(Boulders, 1.0), (Boulders, 0.6), (Hummocks, 0.8)]),
        layer(stones::pebbles, 2.0, [(Boulders, 0.5), (Hummocks, 0.4), (Hummocks, 0.3)]),
        layer(drifts::sand, 4.0, [(Dunes, 0.8), (Dunes, 0.7), (Hummocks, 0.4)]),
        layer(drifts::snow, 4.0, [(Dunes, 1.4), (Dunes, 1.1), (Dunes, 0.9)]),
    ]
};

impl BuiltIn {
    /// `layer` is no custom one.
    pub fn of(layer: GroundLayer) -> &'static Self {
        &LAYERS[layer.index()]
    }

    /// The slice of a layer's colour. That of its surface is the next.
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

/// The array of all the layers, and then all the reliefs.
pub(super) async fn textures(job: Job) -> Result<Image, Cancelled> {
    let (start, noise) = (Instant::now(), Noise::new());
    let made = [const { OnceLock::new() }; LAYERS.len() + RELIEFS.len()];
    let (noise, made) = (&noise, &made);
    let make = |index: usize| async move {
        _ = made[index].set(match LAYERS.get(index) {
            Some(layer) => Vec::from((layer.recipe)(noise).into_layer().await),
            None => vec![RELIEFS[index - LAYERS.len()](noise).into_relief().await],
        });
    };
    job.for_each_in_steps(0..made.len(), make).await?;
    let slices = made.iter().filter_map(OnceLock::get).flatten();
    let image = array(&slices.map(Vec::as_slice).collect::<Vec<_>>(), SIDE as u32);
    let megabytes = image.data.as_ref().map_or(0, Vec::len) as f32 / 1e6;
    debug!("the built-in layers took {:.0?}, and fill {megabytes:.1} MB", start.elapsed());
    Ok(image)
}

#[cfg(test)]
mod tests {
    use bevy::tasks::block_on;

    use super::*;

    #[test]
    fn the_built_in_layers_keep_to_their_memory_and_are_the_same_on_any_threads() {
        let [alone, together] = [1, 2].map(|threads| {
            let start = Instant::now();
            let image = block_on(textures(Job::default().with_threads(threads))).unwrap();
            println!("threads: {threads}, time: {:.0?}", start.elapsed());
            image.data.unwrap()
        });
        assert!(alone == together && alone.len() <= 48_000_000);
    }
}
