//! Per-instance variation: picks each plant's model, scale and tint from hashes, noise and climate.

use std::sync::Arc;

use bevy::math::{DVec2, Vec2, Vec3, Vec3Swizzles};

use crate::{
    land::{
        biome::GroundLayer,
        feature::FeatureId,
        scatter::{Placement, WorldValueNoise},
    },
    lattice::{
        RngKey, RngStream,
        blend::{mix, smoothstep},
    },
    scene::plants::{
        lod_plan::LodBandLayer,
        model::ModelWithLods,
        model_set::{ModelSet, PlantCategory},
    },
    terrain::{GroundPatch, Terrain},
};

/// Approximate noise feature sizes in metres: a stand of one tree species, a patch of one hue, and
/// a patch of lush grass.
const STAND_WIDTH: f32 = 170.0;
const HUE_PATCH_WIDTH: f32 = 90.0;
const LUSH_PATCH_WIDTH: f32 = 5.0;
/// The metres from a bright patch of herbs to a dark one.
const GLADE_WIDTH: f32 = 11.0;
/// The two ends of the range of tints that multiply the colour of leaves.
const COOL: Vec3 = Vec3::new(0.72, 0.88, 1.0);
const WARM: Vec3 = Vec3::new(1.35, 1.14, 0.9);
/// Trees start to shrink this many metres below the tree line.
const STUNTING_RANGE: f32 = 170.0;
/// The scale of a tree at the tree line.
const STUNTED_SCALE: f32 = 0.45;
/// The temperature range over which trees go from stunted to full size.
const COLD: [f32; 2] = [2.6, 4.2];
/// The temperature range over which conifers give way to broadleaves.
const MILD: [f32; 2] = [8.5, 11.5];
/// The moisture range over which the plants of dry ground give way to the others.
const DRY: [f32; 2] = [0.24, 0.36];
/// The turf layer's splat weight at which grass starts, and the weight at which it is densest.
const TURF: [f32; 2] = [0.3, 0.8];
/// The density of grass on a forest floor, relative to full turf.
const FOREST_GRASS: f32 = 0.14;
/// Brightens the ground colour for grass in a forest, where the ground has the dark canopy colour.
const FOREST_GRASS_TINT: Vec3 = Vec3::new(3.4, 2.6, 2.0);
/// Sedge grows in clumps on gravel banks. These are its density relative to turf, the factors on the
/// size of a tuft of grass, and its linear colour.
const SEDGE_DENSITY: f32 = 0.55;
const SEDGE_SCALE: Vec3 = Vec3::new(1.2, 2.3, 1.2);
const SEDGE_COLOR: Vec3 = Vec3::new(0.095, 0.13, 0.04);
/// Multiplies the grass sprites, whose texels average a quarter, so that they average 1.
const GRASS_GAIN: f32 = 4.0;
/// The steepest slope (rise over run) that counts when a model is sunk to meet the ground.
const MAX_GRADIENT: f32 = 1.5;

/// One scattered plant with its model, transform and tint chosen, ready for batching.
pub(super) struct PlantInstance<'a> {
    pub model: &'a Arc<ModelWithLods>,
    pub placement: &'a Placement,
    pub category: PlantCategory,
    /// The position of the model's origin, in metres from the tile's minimum corner.
    pub root: Vec3,
    /// The model's scale. X and Z are always equal.
    pub scale: Vec3,
    /// Multiplies the colour of the plant's leaves.
    pub tint: Vec3,
    /// A random value from 0 to 1 that offsets the plant's wind sway and its fade-out distance.
    pub phase: f32,
    factory: &'a PlantInstanceFactory<'a>,
}

impl PlantInstance<'_> {
    pub fn ground_color(&self) -> Vec3 {
        self.factory.patch.color(self.placement.position.xz())
    }

    /// The texture layer of the ground under the plant.
    pub fn ground_layer(&self) -> Option<GroundLayer> {
        Some(self.factory.patch.ground(self.placement.position.xz())?.biome.ground_layer())
    }

    pub fn rank(&self) -> f32 {
        self.factory.rank(self.placement.position.xz())
    }

    /// The scaled model's radius and height, in metres.
    pub fn size(&self) -> Vec2 {
        Vec2::new(self.model.radius, self.model.height) * self.scale.xy()
    }
}

/// Turns one tile's scatter placements into plant instances, using the tile's ground and noise.
pub(super) struct PlantInstanceFactory<'t> {
    patch: &'t GroundPatch<'t>,
    corner: DVec2,
    period: Option<DVec2>,
    tree_line: f32,
    ranks: RngKey,
    stands: WorldValueNoise,
    hues: WorldValueNoise,
    lushness: WorldValueNoise,
    glades: WorldValueNoise,
}

impl<'t> PlantInstanceFactory<'t> {
    pub fn new(terrain: &Terrain, patch: &'t GroundPatch<'t>, corner: DVec2) -> Self {
        let (seed, period) = (terrain.generator().seed, terrain.period());
        let blotches =
            |stream: RngStream, size| WorldValueNoise::new(stream.key(seed), size, period);
        Self {
            patch,
            corner,
            period,
            tree_line: terrain.tree_line(),
            ranks: RngStream::Thinning.key(seed),
            stands: blotches(RngStream::Stands, STAND_WIDTH),
            hues: blotches(RngStream::Hues, HUE_PATCH_WIDTH),
            lushness: blotches(RngStream::Stands, LUSH_PATCH_WIDTH),
            glades: blotches(RngStream::Hues, GLADE_WIDTH),
        }
    }

    /// The thinning rank of a position, a hash from 0 to 1. Impostors with a lower rank survive
    /// thinning out to a greater distance.
    pub fn rank(&self, position: DVec2) -> f32 {
        let metre = self.period.map_or(position, |period| position.rem_euclid(period)).as_i64vec2();
        self.ranks.share(metre.x, metre.y)
    }

    /// The set's models that suit the climate at a placement, and how well a tree grows there: 0 at
    /// the tree line or in the cold, and 1 or more at full size. `jitter`, from 0 to 1, blurs the
    /// borders between climates.
    fn models_for_climate<'a>(
        &self,
        set: &'a ModelSet,
        placement: &Placement,
        jitter: f32,
    ) -> (&'a [Arc<ModelWithLods>], f32) {
        let growth = (self.tree_line - placement.position.y as f32) / STUNTING_RANGE;
        let Some([cool, mild]) = set.climates else { return (&set.models, growth) };
        let ground = self.patch.ground(placement.position.xz());
        let Some(ground) = ground else { return (&set.models, growth) };
        let is_dry = ground.moisture < mix(DRY[0], DRY[1], jitter);
        let models = if is_dry && ground.temperature > COLD[1] {
            cool + mild..set.models.len()
        } else if ground.temperature > mix(MILD[0], MILD[1], jitter) {
            cool..cool + mild
        } else {
            0..cool
        };
        (&set.models[models], growth.min((ground.temperature - COLD[0]) / (COLD[1] - COLD[0])))
    }

    /// Picks the model, scale and tint for a placement. Returns `None` for grass or flowers where
    /// the ground has too little turf.
    pub fn instance<'a>(
        &'a self,
        set: &'a ModelSet,
        entry: &LodBandLayer,
        placement: &'a Placement,
    ) -> Option<PlantInstance<'a>> {
        let position = placement.position.xz();
        let random = |purpose| self.ranks.share(placement.id as i64, purpose);
        let (mut choice, mut scale, mut tint) =
            (random(0), Vec3::splat(placement.scale), Vec3::ONE);
        let turf = || {
            let share = |layer| self.patch.share(position, layer);
            // Snow and sand are subtracted from the turf, since their colour would bleach the
            // grass.
            let left =
                share(GroundLayer::Turf) - share(GroundLayer::Snow) - share(GroundLayer::Sand);
            smoothstep((left - TURF[0]) / (TURF[1] - TURF[0]))
        };
        let hue = || {
            COOL.lerp(WARM, 0.15 + 0.7 * random(1) + 0.3 * self.hues.at(position))
                * mix(0.8, 1.15, random(2))
        };
        let (models, growth) = self.models_for_climate(set, placement, random(5));
        let is_planted = FeatureId::is_planted(placement.id);
        match set.category {
            PlantCategory::Tree => {
                choice = 0.5 + 0.45 * self.stands.at(position) + 0.6 * (choice - 0.5);
                tint = hue();
                scale *= mix(STUNTED_SCALE, 1.0, smoothstep(growth));
                scale.y *= mix(0.88, 1.12, random(3));
                scale *= Vec3::ONE.lerp(Vec3::Y, mix(-0.12, 0.16, random(6)));
            }
            PlantCategory::Plant => tint = hue(),
            PlantCategory::Grass => {
                let (turf, forest) = (turf(), self.patch.share(position, GroundLayer::ForestFloor));
                let shaded = FOREST_GRASS * forest * (1.0 + 1.5 * self.lushness.at(position));
                let pebbles = self.patch.share(position, GroundLayer::Pebbles);
                if random(1)
                    < pebbles
                        * smoothstep(2.0 * self.lushness.at(position) + self.hues.at(position))
                        * SEDGE_DENSITY
                {
                    let tint = SEDGE_COLOR * GRASS_GAIN * mix(0.7, 1.3, random(2));
                    return Some(self.posed(
                        set,
                        entry,
                        placement,
                        &models[0],
                        (scale * SEDGE_SCALE, tint),
                    ));
                }
                (is_planted || random(1) < turf + shaded).then_some(())?;
                let lushness = self.lushness.at(position) + 0.6 * self.stands.at(position);
                scale.y *= mix(0.55, 1.25, smoothstep(0.5 + 0.6 * lushness)) * mix(0.7, 1.0, turf);
                let ground = self.patch.color(position) * Vec3::ONE.lerp(FOREST_GRASS_TINT, forest);
                let hue = COOL.lerp(WARM, 0.2 + 0.5 * random(2) - 0.2 * lushness);
                tint = ground * GRASS_GAIN * hue * mix(0.82, 1.08, random(3));
            }
            PlantCategory::Flower => {
                (is_planted || random(1) < turf() * (0.6 + self.hues.at(position))).then_some(())?;
                choice = 0.5 + 0.6 * self.lushness.at(position) + 0.4 * (choice - 0.5);
            }
            PlantCategory::Herb => {
                let hummock = smoothstep(
                    0.45 + 1.2 * self.lushness.at(position) + 0.5 * self.stands.at(position),
                );
                let forest =
                    smoothstep(2.0 * self.patch.share(position, GroundLayer::ForestFloor) - 0.8);
                (is_planted || random(5) < forest * mix(0.06, 1.0, hummock)).then_some(())?;
                choice = 0.5 + 0.6 * self.hues.at(position) + 0.7 * (choice - 0.5);
                (tint, scale.y) = (
                    hue() * mix(0.7, 1.45, smoothstep(0.5 + 0.8 * self.glades.at(position))),
                    scale.y * mix(0.45, 1.35, hummock),
                );
            }
            PlantCategory::Stone => tint *= mix(0.8, 1.15, random(1)),
            PlantCategory::Custom => {}
        }
        let model = &models[((choice * models.len() as f32) as usize).min(models.len() - 1)];
        Some(self.posed(set, entry, placement, model, (scale, tint)))
    }

    /// An instance of a model with a scale and a tint, sunk until its base touches the ground.
    fn posed<'a>(
        &'a self,
        set: &ModelSet,
        entry: &LodBandLayer,
        placement: &'a Placement,
        model: &'a Arc<ModelWithLods>,
        (scale, tint): (Vec3, Vec3),
    ) -> PlantInstance<'a> {
        let position = placement.position.xz();
        let Placement { up, normal, .. } = *placement;
        let gradient = (up.cross(*normal).length() / up.dot(*normal)).min(MAX_GRADIENT);
        let place = (position - self.corner).as_vec2().extend(placement.position.y as f32).xzy();
        PlantInstance {
            model,
            placement,
            category: set.category,
            root: place - up * model.footprint * scale.x * gradient,
            scale: scale * Vec3::new(entry.width_scale, 1.0, entry.width_scale),
            tint,
            phase: self.ranks.share(placement.id as i64, 4),
            factory: self,
        }
    }
}
