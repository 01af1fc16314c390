//! The graphics quality levels of the browser demo.

use std::fmt;

use bevy::prelude::*;
use bevy_diamond_square::{
    LayerQuality, PlantQuality, TerrainAppearance, TerrainPlants, TerrainSky, prelude::*,
};

use crate::page;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum GraphicsQuality {
    /// For phones and software drivers.
    Low,
    /// For a laptop's integrated graphics.
    Medium,
    /// For a graphics card.
    High,
}

impl GraphicsQuality {
    pub const ALL: [Self; 3] = [Self::Low, Self::Medium, Self::High];
}

impl fmt::Display for GraphicsQuality {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str(&format!("{self:?}").to_lowercase())
    }
}

/// A system that applies the `asked` graphics quality, or else a default that suits the adapter.
pub fn apply(asked: Option<GraphicsQuality>) -> impl Fn(&mut World) {
    move |world| {
        let suited =
            if page::is_software() { GraphicsQuality::Low } else { GraphicsQuality::Medium };
        let (ground, layers, plants, msaa, has_shadows) = match asked.unwrap_or(suited) {
            GraphicsQuality::Low => (0.5, LayerQuality::Low, PlantQuality::Low, Msaa::Off, false),
            GraphicsQuality::Medium => {
                (0.75, LayerQuality::Low, PlantQuality::Low, Msaa::Sample4, true)
            }
            GraphicsQuality::High => {
                (1.5, LayerQuality::High, PlantQuality::High, Msaa::Sample4, true)
            }
        };
        world.resource_mut::<TerrainStreaming>().quality = ground;
        world.resource_mut::<TerrainAppearance>().layer_quality = layers;
        world.resource_mut::<TerrainPlants>().quality = plants;
        world.query::<&mut Msaa>().iter_mut(world).for_each(|mut own| *own = msaa);
        if !has_shadows {
            world.resource_mut::<TerrainSky>().shadow_distance = 0.0;
        }
    }
}
