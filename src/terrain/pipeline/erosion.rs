//! The erosion stage of the pipeline: erodes the heights, and derives moisture, rivers and lakes
//! from the resulting drainage.

use std::sync::Arc;

use bevy::math::I64Vec2;

use super::{height_function::HeightPipeline, water::InlandWaterStorage};
use crate::{
    error::Cancelled,
    generator::TerrainGenerator,
    job::Job,
    land::{
        diamond_square::BaseLattice,
        endless::{EndlessErosion, EndlessWorldSpec, ErodedFieldKind},
        erosion::{
            Erosion, ErosionDomain, ErosionLevel, ErosionSimulation, GuideConstraintGrid,
            RockDetailNoise,
        },
        water::{ConfluenceRule, LakeIndex, MoistureSource, RiverGraph, RiversAndLakes},
    },
    lattice::{Extent, HeightRange},
};

/// Erosion starts on a coarse grid and refines it. These are the least and greatest values of the
/// limit on that grid's side, in points. Halving down to the limit ends at 32 to 128 points.
const COARSEST_SIDES: (u32, u32) = (48, 192);
/// Points along a side of the coarsest erosion grid for each `feature_size` of the world's width.
/// With fewer points, small islands wash away.
const POINTS_PER_FEATURE: u32 = 12;

/// Applies the guides and, if the settings have erosion, erodes `height_fn` and replaces
/// `moisture`. Returns the rivers and lakes.
pub(super) async fn erode(
    generator: &TerrainGenerator,
    height_fn: &mut HeightPipeline,
    moisture: &mut MoistureSource,
    job: &Job,
) -> Result<InlandWaterStorage, Cancelled> {
    let Some(settings) = &generator.erosion else {
        height_fn.guides = height_fn.fit_guides(generator, I64Vec2::ZERO);
        return Ok(InlandWaterStorage::None);
    };
    let Some(lattice) = ErosionDomain::new(height_fn.kernel.extent, height_fn.cell_size, settings)
    else {
        return erode_endless(generator, settings, height_fn, moisture, job).await;
    };
    let (grid, window, sea_level) = (lattice.grid, lattice.window(), generator.sea_level);
    let uneroded = height_fn.unguided(window);
    job.pause().await?;
    let mut above_sea = uneroded.clone();
    let guides = height_fn.fit_guides(generator, I64Vec2::ZERO);
    let constraints = GuideConstraintGrid::guide(guides.as_deref(), window, &mut above_sea);
    above_sea.iter_mut().for_each(|height| *height -= sea_level);
    job.pause().await?;
    let simulation =
        ErosionSimulation::new(settings, generator.seed, HeightRange::of(&above_sea), job);
    let finest = ErosionLevel { grid, uneroded: above_sea, constraints, pass: 0, finer: 0 };
    let (mut heights, drainage) = simulation.run(finest, coarsest_grid(generator, lattice)).await?;
    heights.iter_mut().for_each(|height| *height += sea_level);

    job.report(ErosionSimulation::PROGRESS)?;
    job.pause().await?;
    let wetness = moisture.drained(lattice, &heights, &drainage, job);
    job.pause().await?;
    let terraced = |height| height_fn.terraces.map_or(height, |terraces| terraces.at(height));
    let mut lakes = match settings.lakes > 0.0 {
        true => LakeIndex::new(lattice, (&heights, &drainage), &[], sea_level, &terraced),
        false => LakeIndex::none(lattice),
    };
    job.pause().await?;
    let graph = RiverGraph::trace(
        lattice,
        (&heights, &drainage),
        sea_level,
        settings.river_catchment,
        &lakes,
    );
    job.pause().await?;
    let exposure = RockDetailNoise::exposure(lattice, &heights, job);
    job.pause().await?;
    // A base map that is finer than the erosion grid keeps its own detail: only the change in
    // height from erosion is added to the map.
    let fine_map = generator.base_map.as_ref().filter(|_| generator.base_levels() < lattice.levels);
    let (size, levels) = match fine_map {
        Some(map) => (map.heights.size(), generator.base_levels()),
        None => (window.size, lattice.levels),
    };
    let resample = |field: &[f32]| lattice.resample(field, size, lattice.levels - levels, job);
    if fine_map.is_some() {
        heights.iter_mut().zip(&uneroded).for_each(|(height, uneroded)| *height -= uneroded);
    }
    let mut base = resample(&heights);
    if let Some(map) = fine_map {
        base.heights_mut().iter_mut().zip(map.heights.heights()).for_each(|(sum, own)| *sum += own);
    }
    height_fn.rebase(generator, BaseLattice::Lattice(Arc::new(base)), levels);
    let interpolated =
        |field: &[f32]| height_fn.interpolating(BaseLattice::Lattice(Arc::new(resample(field))));
    job.pause().await?;
    *moisture = MoistureSource::Drained(interpolated(&wetness));
    height_fn.rock_detail = Some(RockDetailNoise::new(
        generator.seed,
        generator.detail,
        lattice,
        interpolated(&exposure),
    ));
    job.report(ErosionSimulation::PROGRESS + 0.05)?;

    let heights_near = |positions: &[_]| height_fn.heights_near(positions);
    let rule = if settings.geology.is_some() {
        ConfluenceRule::Alongside
    } else {
        ConfluenceRule::AtThePoint
    };
    let network = graph.network(&heights_near, &mut lakes, (sea_level, rule), job).await?;
    job.report(ErosionSimulation::PROGRESS + 0.1)?;
    job.pause().await?;
    Ok(InlandWaterStorage::Finite(Box::new(RiversAndLakes::new(
        lattice, drainage, network, lakes, sea_level,
    ))))
}

/// Sets up an endless world to be eroded on demand, and erodes its starting area at once.
async fn erode_endless(
    generator: &TerrainGenerator,
    settings: &Erosion,
    height_fn: &mut HeightPipeline,
    moisture: &mut MoistureSource,
    job: &Job,
) -> Result<InlandWaterStorage, Cancelled> {
    let levels = settings.endless_levels(generator.cell_size, generator.feature_size);
    let inputs = EndlessWorldSpec {
        settings: settings.clone(),
        seed: generator.seed,
        kernel: height_fn.kernel.clone(),
        shaper: height_fn.shaper.clone(),
        guides: None,
        shift: I64Vec2::ZERO,
        relief: height_fn.estimated_range(generator).raised(-generator.sea_level),
        sea_level: generator.sea_level,
        terraces: height_fn.terraces,
        moisture: moisture.clone(),
        cell_size: height_fn.cell_size,
        levels,
        job: Job::default().with_threads(1),
    };
    let endless =
        Arc::new(EndlessErosion::new(inputs, |shift| height_fn.fit_guides(generator, shift), job));
    height_fn.rebase(generator, ErodedFieldKind::Heights.of(&endless), levels);
    *moisture =
        MoistureSource::Drained(height_fn.interpolating(ErodedFieldKind::Wetness.of(&endless)));
    let lattice = ErosionDomain { extent: Extent::Endless, ..endless.lattice() };
    let exposure = height_fn.interpolating(ErodedFieldKind::Exposure.of(&endless));
    height_fn.rock_detail =
        Some(RockDetailNoise::new(generator.seed, generator.detail, lattice, exposure));
    let start_area = endless.prepare_start_area(job).await?;
    Ok(InlandWaterStorage::Endless { endless, _start_area: start_area })
}

/// The limit on the side of the coarsest erosion grid, in points, and the number of the erosion
/// pass to run first on that grid.
fn coarsest_grid(generator: &TerrainGenerator, lattice: ErosionDomain) -> (usize, usize) {
    let (fewest, most) = COARSEST_SIDES;
    if let Some(map) = &generator.base_map {
        // A small, rough map needs valleys carved. A detailed map should keep its own valleys.
        let side = (map.heights.size().max_element() * 3 / 4).clamp(fewest, 2 * most);
        return (side as usize, (side / fewest).ilog2() as usize);
    }
    let features =
        lattice.extent.cells().unwrap_or_default().max_element() / generator.feature_size;
    (features.saturating_mul(POINTS_PER_FEATURE).clamp(fewest, most) as usize, 0)
}
