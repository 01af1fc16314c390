//! Viewpoints on the edge of a river, a waterfall, the sea or a lake.

use bevy::math::{DVec2, Vec2, Vec3, Vec3Swizzles};

use super::{
    Viewpoint,
    close_up::{SHORTLIST, ViewpointFinder, compass},
};
use crate::{
    land::{biome::TerrainType, water::RiverSegment},
    lattice::portable::unit,
    terrain::WaterKind,
};

/// Bisection steps in the search for the water's edge: enough to narrow a kilometre to 6 cm.
const BISECTIONS: u32 = 14;
/// How many of the largest lakes are searched for a view.
const LAKES: usize = 24;
/// The least gradient of a river that counts as a waterfall.
const FALL: f32 = 0.4;

impl ViewpointFinder<'_> {
    pub fn waterfall(self) -> Option<Viewpoint> {
        let mut rivers =
            self.terrain.land().rivers_in([DVec2::ZERO, self.area().as_dvec2()], false);
        rivers.retain(|river| river.gradient() > FALL);
        let might = |river: &RiverSegment| river.gradient().min(1.5) * river.ends[0].to_bank;
        rivers.sort_by(|a, b| might(b).total_cmp(&might(a)));
        let stands = [-0.5, -0.25, 0.25, 0.5].into_iter().flat_map(|it| [(it, 14.0), (it, 22.0)]);
        let views =
            rivers.iter().take(SHORTLIST / 2).flat_map(|it| stands.clone().map(move |at| (it, at)));
        self.best(&mut views.filter_map(|(river, (turn, metres))| {
            let [upper, lower] = river.ends.map(|end| end.position.as_vec2());
            let feet = lower + unit(turn).rotate((lower - upper).try_normalize()?) * metres;
            let water = self.terrain.water_at(upper.midpoint(lower))?;
            let view =
                self.view_on_foot(feet, upper.midpoint(lower).extend(water.surface + 0.5).xzy())?;
            Some(view.with_bonus(2.0 * libm::log2f(might(river))))
        }))
    }

    pub fn river(self) -> Option<Viewpoint> {
        let rivers = self.terrain.land().rivers_in([DVec2::ZERO, self.area().as_dvec2()], false);
        let inland = rivers.iter().filter(|river| river.ends[1].level > self.overview.sea + 1.0);
        let banks = inland
            .step_by(rivers.len() / (2 * SHORTLIST) + 1)
            .flat_map(|river| [(river, -1.0), (river, 1.0)]);
        self.best(&mut banks.filter_map(|(river, side)| {
            let [upper, lower] = river.ends;
            let feet = lower.position.as_vec2() + lower.across * side * (1.2 * lower.to_bank + 1.0);
            let upstream = (upper.position - lower.position).as_vec2().try_normalize()?;
            let ahead = lower.position.as_vec2() + upstream * (3.0 * lower.to_bank + 8.0);
            let water = self.terrain.ground_at(ahead).filter(|ground| ground.water_depth > 0.0)?;
            let view =
                self.view_on_foot(feet, water.position + Vec3::Y * (water.water_depth + 1.0))?;
            Some(view.with_bonus(lower.to_bank.min(6.0) / 4.0))
        }))
    }

    pub fn shore(self) -> Option<Viewpoint> {
        let sea = self.overview.sea;
        let is_dry =
            |point: Vec2| self.terrain.height_at(point).is_some_and(|height| height > sea + 0.5);
        let lowland = self
            .places(&|ground| (sea..sea + 0.1 * self.overview.relief).contains(&ground.position.y));
        self.best(&mut lowland.into_iter().flat_map(compass).filter_map(|(dry, way)| {
            let mut further =
                [0.005, 0.02].map(|share| dry + way * share * self.area().x).into_iter();
            let wet = further
                .find(|&point| self.terrain.height_at(point).is_some_and(|height| height < sea))?;
            let dry = waterline(dry, wet, is_dry);
            // Look along the water's edge, and a little out to sea.
            let seawards = self.downslope(dry, 8.0)?.try_normalize()?;
            let along = seawards.perp() * seawards.perp().dot(way).signum();
            let subject = (dry + along * 20.0 + seawards * 8.0).extend(sea + 1.0).xzy();
            // Reject views across a river's mouth, where the water has a current.
            let is_open_sea = |out: f32| {
                let water = self.terrain.water_at(subject.xz() + out * seawards);
                water.is_some_and(|water| water.current == Vec2::ZERO)
            };
            (is_open_sea(0.0) && is_open_sea(15.0)).then_some(())?;
            let is_beach = self.terrain.ground_at(dry)?.terrain_type == TerrainType::Sand;
            Some(self.view_on_foot(dry, subject)?.with_bonus(f32::from(is_beach)))
        }))
    }

    pub fn lake(self) -> Option<Viewpoint> {
        let mut lakes = self.terrain.land().lakes_in([DVec2::ZERO, self.area().as_dvec2()]);
        lakes.sort_by(|a, b| b[1].length().total_cmp(&a[1].length()));
        let lakes = lakes.into_iter().take(LAKES).map(|outline| outline.map(|part| part.as_vec2()));
        let lake_at = |point: Vec2| {
            self.terrain.water_at(point).filter(|water| water.kind == WaterKind::Lake)
        };
        let view = |place: Vec2, reach: f32, way: Vec2| {
            let surface = lake_at(place)?.surface;
            let is_dry =
                |point| self.terrain.height_at(point).is_some_and(|height| height > surface + 0.3);
            let mut outwards = (1..=32u8).map(|step| place + way * reach * f32::from(step) / 32.0);
            let feet = waterline(outwards.find(|&point| is_dry(point))?, place, is_dry);
            // Look a little to one side, so that the near shore is in view.
            let ahead = feet - unit(0.5).rotate(way) * 25.0;
            lake_at(ahead)?;
            let breadth = libm::log2f(feet.distance(place)) / 4.0;
            Some(self.view_on_foot(feet, ahead.extend(surface + 1.2).xzy())?.with_bonus(breadth))
        };
        let mut views = Vec::new();
        for [middle, half_size] in lakes {
            let around = compass(middle).map(|(_, way)| middle + 0.4 * way * half_size);
            for (place, way) in around.chain([middle]).flat_map(compass) {
                views.extend(view(place, 2.0 * half_size.length(), way));
            }
        }
        self.best(&mut views.into_iter())
    }
}

/// Finds the water's edge between a dry point and a wet point by bisection, and returns its dry
/// side.
fn waterline(mut dry: Vec2, mut wet: Vec2, is_dry: impl Fn(Vec2) -> bool) -> Vec2 {
    for _ in 0..BISECTIONS {
        let middle = dry.midpoint(wet);
        *if is_dry(middle) { &mut dry } else { &mut wet } = middle;
    }
    dry
}
