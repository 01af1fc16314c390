//! Fills the shaders' table of species with the plants' natural colours and the game's own. No tile
//! is rebuilt when a colour changes.

use std::sync::Arc;

use bevy::prelude::*;

use super::{
    PlantSystems,
    library::{ModelLibrary, ModelLibraryState},
    model::{ModelWithLods, NaturalColors},
    settings::{TerrainPlants, ValidPlantSettings},
    species::{PlantColors, PlantSpecies},
};
use crate::scene::shared_uniform::{SPECIES_ROWS, SharedUniform, SpeciesParams};

/// The rows for the canopy on cool and on mild ground. Must match `weather/foliage.wgsl`.
const CANOPY_ROWS: [usize; 2] = [SPECIES_ROWS - 2, SPECIES_ROWS - 1];
const _: () = assert!(1 + PlantSpecies::ALL.len() == CANOPY_ROWS[0]);

/// How a plant gets through winter. Must match `seasons.wgsl`.
enum GrowthHabit {
    Woody,
    Grass,
    Flowers,
    Fern,
}

impl GrowthHabit {
    fn of(species: PlantSpecies) -> Self {
        match species {
            PlantSpecies::Grass => Self::Grass,
            PlantSpecies::Flowers => Self::Flowers,
            PlantSpecies::Fern => Self::Fern,
            _ => Self::Woody,
        }
    }
}

pub(super) fn plugin(app: &mut App) {
    app.add_systems(PostUpdate, update.in_set(PlantSystems::Report));
}

fn update(
    (settings, valid): (Res<TerrainPlants>, Res<ValidPlantSettings>),
    libraries: Res<ModelLibraryState>,
    mut uniform: ResMut<SharedUniform>,
) {
    if settings.is_changed() || libraries.is_changed() {
        uniform.species = table(&libraries.active, &valid);
        uniform.has_plant_colors = (!valid.colors.is_empty()).into();
    }
}

fn table(library: &ModelLibrary, settings: &TerrainPlants) -> [SpeciesParams; SPECIES_ROWS] {
    let unchanged = SpeciesParams { natural: Vec3::ONE, bark: Vec3::ONE, ..default() };
    let mut rows = [unchanged; SPECIES_ROWS];
    // A species' first model stands for the others.
    let models = library.sets.iter().flat_map(|set| &set.models);
    for natural in models.filter_map(|model| model.natural).rev() {
        rows[natural.species.row()] = row(natural, &settings.colors);
    }
    let is_drawn = |layer: &String| layer == "trees" && !settings.omitted.contains(layer);
    if let Some(trees) = library.sets.iter().find(|set| is_drawn(&set.layer)) {
        let by_climate = trees.climates.map_or([&trees.models[..]; 2], |[cool, mild]| {
            [&trees.models[..cool], &trees.models[cool..][..mild]]
        });
        for (index, models) in CANOPY_ROWS.into_iter().zip(by_climate) {
            rows[index] = canopy(models, &rows);
        }
    }
    rows
}

fn row(
    NaturalColors { species, leaves, bark }: NaturalColors,
    colors: &[PlantColors],
) -> SpeciesParams {
    // Of several entries for a species, the last that has a colour wins.
    let chosen = |field: fn(&PlantColors) -> Option<Color>| {
        let color = colors.iter().rev().filter(|it| it.species == species).find_map(field);
        color.map(|color| color.to_linear().to_vec3().clamp(Vec3::ZERO, Vec3::ONE))
    };
    let (autumn, lateness) = species.autumn().unwrap_or_default();
    SpeciesParams {
        natural: leaves,
        deciduous: species.autumn().is_some().into(),
        leaves: chosen(|it| it.leaves).map_or(Vec4::ZERO, |color| color.extend(1.0)),
        autumn: chosen(|it| it.autumn).unwrap_or(autumn),
        lateness,
        bark: chosen(|it| it.bark).map_or(Vec3::ONE, |color| color / bark),
        habit: GrowthHabit::of(species) as u32,
    }
}

/// The mean of some models' rows, for the ground that stands in for a distant forest of them.
fn canopy(models: &[Arc<ModelWithLods>], rows: &[SpeciesParams]) -> SpeciesParams {
    let (mut mean, weight) = (SpeciesParams::default(), (models.len() as f32).recip());
    let leafy = models.iter().filter_map(|model| model.natural);
    for natural in leafy.filter(|natural| natural.species != PlantSpecies::DeadWood) {
        let row = rows[natural.species.row()];
        mean.natural += weight * row.natural;
        mean.leaves += weight * row.leaves;
        mean.deciduous += weight * row.deciduous;
        mean.autumn += weight * row.deciduous * row.autumn;
    }
    SpeciesParams { autumn: mean.autumn / mean.deciduous.max(f32::EPSILON), ..mean }
}
