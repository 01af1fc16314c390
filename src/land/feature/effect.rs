//! What one feature, taken alone, does to the samples of a patch.

use bevy::math::DVec2;

use super::{Feature, FeatureId, LaidFeature, Lake, LevelSurface, River, outline, pond::Rim};
use crate::land::{
    biome::BiomeId,
    edit::{DrawnRiverSample, falloff},
    road::{Footing, PAINT_FADE, Road, RoadEarthworks, RoadSampleEffect, RoadStyle},
};

/// What a feature does to one sample.
#[derive(Clone, Copy, Default)]
pub(crate) struct FeatureEffect {
    /// How far the ground rises, in metres.
    pub rise: f64,
    /// The feature's level surface, if that holds the sample at all.
    pub surface: Option<LevelSurface>,
    /// The biome that is painted, and its opacity from 0 to 1.
    pub paint: Option<(BiomeId, f64)>,
    /// How strongly scatter is cleared, from 0 to 1.
    pub clearing: f64,
    /// The level of standing water, in metres.
    pub pond: Option<f32>,
    pub river: Option<DrawnRiverSample>,
    pub is_hole: bool,
}

/// The samples of a patch, as the features and strokes under a feature have left them.
pub(crate) struct GroundUnderFeature<'a> {
    /// The samples' positions in world metres, row by row.
    pub points: &'a [DVec2],
    /// The generated heights.
    pub land: &'a [f32],
    pub offsets: &'a [f32],
    /// Whether each sample is under water.
    pub is_wet: &'a [bool],
    pub cell_size: DVec2,
}

impl GroundUnderFeature<'_> {
    fn heights(&self) -> Vec<f32> {
        self.land.iter().zip(self.offsets).map(|(land, offset)| land + offset).collect()
    }

    /// The metres by which a sample must rise to reach `height`.
    fn rise_to(&self, index: usize, height: f64) -> f64 {
        height - f64::from(self.land[index]) - f64::from(self.offsets[index])
    }

    /// Limits a rise so that no bank is built through water.
    fn unless_wet(&self, index: usize, rise: f64) -> f64 {
        if self.is_wet[index] { rise.min(0.0) } else { rise }
    }

    fn map(&self, effect: impl Fn(usize, DVec2) -> FeatureEffect) -> Vec<FeatureEffect> {
        self.points.iter().enumerate().map(|(index, &point)| effect(index, point)).collect()
    }
}

impl LaidFeature {
    /// Whether the feature's effect depends on where there is water.
    pub fn heeds_water(&self) -> bool {
        match &self.feature {
            Feature::Road(road) => road.style.spans_water(),
            feature => matches!(feature, Feature::Pond(_) | Feature::Lake(_) | Feature::River(_)),
        }
    }

    /// How strongly the feature protects each point from 0 to 1, if it is a protected area.
    pub fn protection(&self, points: &[DVec2]) -> Option<Vec<f64>> {
        let Feature::ProtectedArea(area) = &self.feature else { return None };
        let fade = f64::from(area.fade);
        let distances = outline::signed_distances(&area.outline, points, fade + 1.0);
        Some(distances.into_iter().map(|outside| falloff(outside, fade)).collect())
    }

    pub(super) fn effects(&self, id: FeatureId, ground: &GroundUnderFeature) -> Vec<FeatureEffect> {
        let (none, cell_size) = (FeatureEffect::default(), ground.cell_size);
        let levelled = |index, point, (height, outside), bank: f32, biome| FeatureEffect {
            rise: ground.rise_to(index, height) * falloff(outside, bank.into()),
            surface: self.surface(id, point, 0.0, cell_size),
            paint: Some((biome, falloff(outside, bank.min(PAINT_FADE).into()))),
            ..none
        };
        match &self.feature {
            Feature::Road(road) => self.road_effects(id, road, ground),
            Feature::River(river) => self.river_effects(river, ground),
            Feature::Lake(lake) => self.lake_effects(lake, ground),
            Feature::StraightRoad(road) => {
                let distances = self.distances(ground.points, f64::INFINITY, cell_size);
                ground.map(|index, point| {
                    let nearest = (road.nearest(point).y, distances[index]);
                    levelled(index, point, nearest, road.bank, BiomeId::ROAD)
                })
            }
            Feature::Plot(plot) => {
                let outside = plot.outside();
                ground.map(|index, point| {
                    let nearest = (plot.position.y, outside(point));
                    levelled(index, point, nearest, plot.bank, BiomeId::PLOT)
                })
            }
            Feature::Stamp(stamp) => {
                let (rise, heights) = (stamp.rise(), ground.heights());
                ground
                    .map(|index, point| FeatureEffect { rise: rise(point, heights[index]), ..none })
            }
            Feature::Pond(pond) => ground.map(|index, point| {
                let (height, share) = pond.ground(point, Rim::new(cell_size.max_element()));
                let rise = ground.unless_wet(index, ground.rise_to(index, height)) * share;
                FeatureEffect { rise, pond: self.water_within(pond.outside(point)), ..none }
            }),
            Feature::Plant(_) | Feature::ProtectedArea(_) => ground.map(|_, _| none),
        }
    }

    /// The level of a pond's or a lake's water, at `outside` metres from its shore.
    fn water_within(&self, outside: f64) -> Option<f32> {
        (outside < 0.0 && !self.is_drained).then_some(self.level)
    }

    fn lake_effects(&self, lake: &Lake, ground: &GroundUnderFeature) -> Vec<FeatureEffect> {
        let (rim, level) = (Rim::new(ground.cell_size.max_element()), f64::from(self.level));
        let reach = lake.shelf().max(rim.width + f64::from(lake.bank)) + 1.0;
        let distances = outline::signed_distances(&lake.outline, ground.points, reach);
        ground.map(|index, _| {
            let outside = distances[index];
            let rise = match outside < 0.0 {
                true => ground.rise_to(index, level - lake.depth_at(-outside)).min(0.0),
                false => {
                    let rise = ground.rise_to(index, level + rim.height(outside));
                    ground.unless_wet(index, rise) * lake.bank_share(outside - rim.width)
                }
            };
            FeatureEffect { rise, pond: self.water_within(outside), ..Default::default() }
        })
    }

    fn earthworks(&self, style: RoadStyle, ground: &GroundUnderFeature) -> Vec<RoadSampleEffect> {
        RoadEarthworks::new(style, ground.cell_size).on(
            &self.line,
            ground.points,
            &ground.heights(),
        )
    }

    fn river_effects(&self, river: &River, ground: &GroundUnderFeature) -> Vec<FeatureEffect> {
        let banks = self.earthworks(river.terrace(ground.cell_size), ground);
        ground.map(|index, _| {
            let RoadSampleEffect { rise, nearest, .. } = banks[index];
            let channel = nearest.and_then(|nearest| river.channel(nearest, ground.cell_size));
            let (cut, water) = channel.unzip();
            let rise = rise - cut.unwrap_or_default();
            let clearing = f64::from(cut.is_some_and(|cut| cut > 0.0));
            // Water that is already there keeps its bed and its own level.
            match ground.is_wet[index] {
                true => FeatureEffect::default(),
                false => FeatureEffect { rise, clearing, river: water, ..Default::default() },
            }
        })
    }

    fn road_effects(
        &self,
        id: FeatureId,
        road: &Road,
        ground: &GroundUnderFeature,
    ) -> Vec<FeatureEffect> {
        let (style, cell_size) = (road.style, ground.cell_size);
        let (half_width, cell) =
            (f64::from(style.levelled(cell_size).width / 2.0), cell_size.max_element());
        let earthworks = self.earthworks(style, ground);
        let verge = half_width + f64::from(style.verge);
        let is_under_deck = self.line.covers(ground.points, verge, |on| on == Footing::Bridge);
        // A hole is stored at the lowest corner of its cell, but is tested at the cell's centre.
        let centres: Vec<_> = ground.points.iter().map(|point| point + cell_size / 2.0).collect();
        let (tube_reach, in_tunnel) = (half_width + 0.75 * cell, |on| on == Footing::Tunnel);
        let is_over_tube = self.line.covers(&centres, tube_reach, in_tunnel);
        ground.map(|index, _| {
            let RoadSampleEffect { rise, surface: opacity, clearing, nearest } = earthworks[index];
            let clearing = if is_under_deck[index] { 1.0 } else { clearing };
            // Water that has come under a stretch since it was fitted to dry ground is banked over.
            let is_banked =
                nearest.is_some_and(|it| !it.is_span && it.distance <= half_width / 2.0 + cell);
            if style.spans_water() && ground.is_wet[index] && !is_banked {
                return FeatureEffect { clearing, ..Default::default() };
            }
            let surface =
                |near| Self::road_surface(self.precedence(id), near, half_width, cell_size);
            // At a portal, the ground that would run through the tunnel is cut away.
            // The hole starts a cell inside, where the tunnel's floor is under all of it.
            let is_portal = || {
                let centre = [centres[index]];
                let tube = self.line.nearest(&centre, tube_reach, in_tunnel)[0]?;
                let inside = DVec2::new(tube.distance, cell).length();
                let is_low = ground.rise_to(index, tube.height + style.portal_depth(cell)) > rise;
                Some(is_low && !self.line.covers(&centre, inside, |on| on < Footing::Tunnel)[0])
            };
            FeatureEffect {
                rise,
                surface: nearest.map(surface).filter(|surface| surface.hold() > 0.0),
                paint: style.surface.zip(Some(opacity)),
                clearing,
                is_hole: is_over_tube[index] && is_portal() == Some(true),
                ..Default::default()
            }
        })
    }
}
