//! What makes each plant unlike the next.

use std::sync::Arc;

use bevy::math::{DVec2, Vec2, Vec3, Vec3Swizzles};

use crate::{
    land::{
        biome::GroundLayer,
        scatter::{Blotches, Placement},
    },
    lattice::{
        Key, Stream,
        blend::{ease, mix},
    },
    scene::plants::{
        kind::{Kind, Nature},
        model::Model,
        plan::Entry,
    },
    terrain::{Patch, Terrain},
};

/// About the widths in metres of a stand of one tree, of a patch of one hue, and of one of lush grass.
const STAND: f32 = 170.0;
const HUE: f32 = 90.0;
const LUSH: f32 = 5.0;
/// What the colour of leaves is multiplied by, at either end of its range.
const COOL: Vec3 = Vec3::new(0.72, 0.88, 1.0);
const WARM: Vec3 = Vec3::new(1.35, 1.14, 0.9);
/// Metres under the tree line from which trees are smaller, and their size at it.
const STUNTING: f32 = 170.0;
const STUNTED: f32 = 0.45;
/// The temperatures over which trees reach their full size, and over which conifers give way to broadleaves.
const COLD: [f32; 2] = [2.6, 4.2];
const MILD: [f32; 2] = [8.5, 11.5];
/// The moistures over which plants of dry ground give way to the others.
const DRY: [f32; 2] = [0.24, 0.36];
/// The share of turf from which grass starts, and that at which it is thickest.
const TURF: [f32; 2] = [0.3, 0.8];
/// The share of that grass which a forest's floor has.
const IN_SHADE: f32 = 0.14;
/// What the colour of a forest, which is that of its crowns, is multiplied by for its grass.
const OF_FOREST: Vec3 = Vec3::new(3.4, 2.6, 2.0);
/// What the texture of grass must be multiplied by to average 1.
const GRASS_HEADROOM: f32 = 4.0;
/// No model is sunk as if its slope had a steeper gradient.
const STEEPEST: f32 = 1.5;

/// One thing, ready to be drawn.
pub(super) struct Specimen<'a> {
    pub model: &'a Arc<Model>,
    pub entry: &'a Entry,
    pub thing: &'a Placement,
    pub nature: Nature,
    /// From the tile's corner.
    pub root: Vec3,
    /// The same along X and Z.
    pub scale: Vec3,
    /// Multiplies the colour of its leaves.
    pub tint: Vec3,
    /// From 0 to 1: when it sways, and how soon it fades.
    pub luck: f32,
    habitat: &'a Habitat<'a>,
}

impl Specimen<'_> {
    pub fn ground_color(&self) -> Vec3 {
        self.habitat.patch.color(self.thing.position.xz())
    }

    pub fn rank(&self) -> f32 {
        self.habitat.rank(self.thing.position.xz())
    }

    /// Its radius and its height.
    pub fn size(&self) -> Vec2 {
        Vec2::new(self.model.radius, self.model.height) * self.scale.xy()
    }
}

/// The ground of one tile.
pub(super) struct Habitat<'t> {
    patch: &'t Patch<'t>,
    corner: DVec2,
    period: Option<DVec2>,
    tree_line: f32,
    ranks: Key,
    stands: Blotches,
    hues: Blotches,
    lushness: Blotches,
}

impl<'t> Habitat<'t> {
    pub fn new(terrain: &Terrain, patch: &'t Patch<'t>, corner: DVec2) -> Self {
        let (seed, period) = (terrain.generator().seed, terrain.period());
        let blotches = |stream: Stream, size| Blotches::new(stream.key(seed), size, period);
        Self {
            patch,
            corner,
            period,
            tree_line: terrain.tree_line(),
            ranks: Stream::Thinning.key(seed),
            stands: blotches(Stream::Stands, STAND),
            hues: blotches(Stream::Hues, HUE),
            lushness: blotches(Stream::Stands, LUSH),
        }
    }

    /// From 0 to 1. The lower it is, the further off a picture that stands here still shows.
    pub fn rank(&self, position: DVec2) -> f32 {
        let metre = self.period.map_or(position, |period| position.rem_euclid(period)).as_i64vec2();
        self.ranks.share(metre.x, metre.y)
    }

    /// The models that suit a place, and how well a tree grows there: from 0 at the tree line to 1 or more.
    fn by_climate<'a>(
        &self,
        kind: &'a Kind,
        thing: &Placement,
        luck: f32,
    ) -> (&'a [Arc<Model>], f32) {
        let vigour = (self.tree_line - thing.position.y as f32) / STUNTING;
        let climate = kind
            .climates
            .and_then(|counts| Some((counts, self.patch.ground(thing.position.xz())?)));
        let Some(([cool, mild], ground)) = climate else { return (&kind.models, vigour) };
        let models = if ground.moisture < mix(DRY[0], DRY[1], luck) && ground.temperature > COLD[1]
        {
            cool + mild..kind.models.len()
        } else if ground.temperature > mix(MILD[0], MILD[1], luck) {
            cool..cool + mild
        } else {
            0..cool
        };
        (&kind.models[models], vigour.min((ground.temperature - COLD[0]) / (COLD[1] - COLD[0])))
    }

    /// Nothing, where the ground has too little turf for it.
    pub fn specimen<'a>(
        &'a self,
        kind: &'a Kind,
        entry: &'a Entry,
        thing: &'a Placement,
    ) -> Option<Specimen<'a>> {
        let position = thing.position.xz();
        let draw = |purpose| self.ranks.share(thing.id as i64, purpose);
        let (mut choice, mut scale, mut tint) = (draw(0), Vec3::splat(thing.scale), Vec3::ONE);
        let turf = || {
            let share = |layer| self.patch.share(position, layer);
            // Snow and sand count double against it, since their part in the colour would bleach it.
            let left =
                share(GroundLayer::Turf) - share(GroundLayer::Snow) - share(GroundLayer::Sand);
            ease((left - TURF[0]) / (TURF[1] - TURF[0]))
        };
        let hue = || {
            COOL.lerp(WARM, 0.15 + 0.7 * draw(1) + 0.3 * self.hues.at(position))
                * mix(0.8, 1.15, draw(2))
        };
        let (models, vigour) = self.by_climate(kind, thing, draw(5));
        match kind.nature {
            Nature::Tree => {
                choice = 0.5 + 0.45 * self.stands.at(position) + 0.6 * (choice - 0.5);
                tint = hue();
                scale *= mix(STUNTED, 1.0, ease(vigour));
                scale.y *= mix(0.88, 1.12, draw(3));
            }
            Nature::Plant => tint = hue(),
            Nature::Grass => {
                let (turf, forest) = (turf(), self.patch.share(position, GroundLayer::ForestFloor));
                (draw(1) < turf + IN_SHADE * forest * (1.0 + 1.5 * self.lushness.at(position)))
                    .then_some(())?;
                let lushness = self.lushness.at(position) + 0.6 * self.stands.at(position);
                scale.y *= mix(0.55, 1.25, ease(0.5 + 0.6 * lushness)) * mix(0.7, 1.0, turf);
                let ground = self.patch.color(position) * Vec3::ONE.lerp(OF_FOREST, forest);
                tint = ground
                    * GRASS_HEADROOM
                    * COOL.lerp(WARM, 0.2 + 0.5 * draw(2) - 0.2 * lushness)
                    * mix(0.82, 1.08, draw(3));
            }
            Nature::Flower => {
                (draw(1) < turf() * (0.6 + self.hues.at(position))).then_some(())?;
                choice = 0.5 + 0.6 * self.lushness.at(position) + 0.4 * (choice - 0.5);
            }
            Nature::Stone => tint *= mix(0.8, 1.15, draw(1)),
            Nature::Own => {}
        }
        let model = &models[((choice * models.len() as f32) as usize).min(models.len() - 1)];
        let gradient =
            (thing.up.cross(*thing.normal).length() / thing.up.dot(*thing.normal)).min(STEEPEST);
        let place = (position - self.corner).as_vec2().extend(thing.position.y as f32).xzy();
        Some(Specimen {
            model,
            entry,
            thing,
            nature: kind.nature,
            root: place - thing.up * model.footing * scale.x * gradient,
            scale: scale * Vec3::new(entry.spread, 1.0, entry.spread),
            tint,
            luck: draw(4),
            habitat: self,
        })
    }
}
