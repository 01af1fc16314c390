//! Places the root blocks of one tile: ledges along the hard beds of steep ground, towers on its
//! crests, fallen stone below it, and boulders in rapids.

use bevy::math::{DVec2, DVec3, I64Vec2, Mat3, Vec2, Vec3, Vec3Swizzles};

use super::{Block, BlockRng, OutcropTier, RockSurface};
use crate::{
    land::{
        biome::{Biome, TerrainType},
        erosion::BedsInArea,
        water::RiverSegment,
    },
    lattice::{
        Extent, RngKey, SampleWindow, TrianglePoint, between,
        blend::{mix, smoothstep},
        portable::unit,
    },
};

/// The gradients over which ledges go from none to their full number.
const STEEPNESS: [f32; 2] = [0.62, 0.95];
/// The fraction of the sites that get a ledge in a soft bed, and in a hard bed.
const DENSITY: [f32; 2] = [0.05, 0.8];
/// The fraction of the beds that are hard, where the geology is softest and where it is hardest.
const HARD_BEDS: [f32; 2] = [0.22, 0.6];
/// The factor on the number of blocks for each doubling of their size.
const RARITY: f32 = 0.85;
/// The factor on the number of blocks under snow, where only ribs stand bare.
const UNDER_SNOW: f32 = 0.5;
/// A bed is hard or soft over `2^BED_RUN_BITS` sites, and then by chance again.
const BED_RUN_BITS: u8 = 3;
/// A ledge's half-width and half-depth, in pitches.
const HALF_WIDTH: [f32; 2] = [0.42, 0.85];
const HALF_DEPTH: [f32; 2] = [0.3, 0.5];
/// How far a ledge's top is above the ground at its centre, in pitches, at the foot and at the top
/// of its bed.
const RISE: [f32; 2] = [0.5, 0.0];
/// How far a face leans back into the slope, as a gradient. A negative lean is an overhang.
const LEAN: [f32; 2] = [-0.08, 0.55];
/// The most that a face is turned from downhill, in radians.
const TURN: f32 = 0.45;
/// The gradient of a ledge's top, as a fraction of the ground's.
const TOP_SLOPE: [f32; 2] = [0.05, 0.5];
/// Ground with a steeper gradient is a wall, from which blocks hang. They have these factors on their
/// width and depth, and this height in pitches.
const WALL: f32 = 1.5;
const WALL_SIZE: [f32; 2] = [1.25, 0.55];
const WALL_HEIGHT: [f32; 2] = [0.7, 1.5];
/// A square of the grid has a site for each multiple of this in its area on the ground, and at most
/// `MAX_RANKS`. Beside a river it has some more, for boulders.
const AREA_PER_SITE: f32 = 1.0;
const MAX_RANKS: u8 = 8;
const RIVER_RANKS: u8 = 3;
/// A crest is this many pitches higher than the ground to both sides of it.
const CREST: f32 = 0.14;
/// The fraction of a crest's blocks that are towers, and the pitches by which a tower is taller.
const TOWERS: f32 = 0.4;
const TOWER_RISE: [f32; 2] = [0.15, 0.6];
/// The most metres by which a block rises above the ground behind it.
const MOST_ABOVE_CREST: f32 = 6.0;
/// The pitches by which a block reaches under the lowest ground around it.
const FOUNDATION: f32 = 0.22;
/// The fraction of the sites below a face that get a fallen stone, and its size in pitches.
const FALLEN: f32 = 0.6;
const FALLEN_SIZE: [f32; 2] = [0.1, 0.34];
/// The gradients on which fallen stone comes to rest.
const REPOSE: [f32; 2] = [0.1, 0.8];
/// No fallen stone is larger, in metres.
const LARGEST_FALLEN: f32 = 7.0;
/// The gradients over which a river goes from no boulders to one on every site.
const RAPIDS: [f32; 2] = [0.02, 0.12];
/// The size of a boulder in a river, in pitches, and the widest pitch that has any, in metres.
const RIVER_BOULDER_SIZE: [f32; 2] = [0.14, 0.38];
const WIDEST_PITCH_IN_RIVERS: f32 = 8.0;

/// The unedited ground of a tile and its margin, row by row.
pub(crate) struct TierSamples<'a> {
    pub window: SampleWindow,
    pub cell_size: DVec2,
    pub heights: &'a [f32],
    /// The index of each sample's biome.
    pub biomes: &'a [u16],
    /// The index of the biome that each sample would have if it were level.
    pub covers: &'a [u16],
    pub palette: &'a [Biome],
}

impl TierSamples<'_> {
    fn spacing(&self) -> DVec2 {
        self.cell_size * self.window.step() as f64
    }

    /// Converts world metres to samples from the window's first, clamped into the window.
    fn point(&self, position: DVec2) -> DVec2 {
        let point =
            (position / self.cell_size - self.window.origin.as_dvec2()) / self.window.step() as f64;
        point.clamp(DVec2::ZERO, (self.window.size - 1).as_dvec2() - 1e-6)
    }

    fn index(&self, point: DVec2) -> usize {
        point.y as usize * self.window.width() + point.x as usize
    }

    fn nearest(&self, position: DVec2) -> usize {
        self.index(self.point(position) + 0.5)
    }

    fn height(&self, position: DVec2) -> f32 {
        let point = self.point(position);
        let spot = TrianglePoint::new(self.index(point), self.window.width(), point.fract());
        spot.interpolate(self.heights) as f32
    }

    /// The gradient over two samples to each side.
    fn gradient(&self, position: DVec2) -> Vec2 {
        let reach = 2.0 * self.spacing();
        let rise =
            |way: DVec2| self.height(position + way * reach) - self.height(position - way * reach);
        Vec2::new(rise(DVec2::X), rise(DVec2::Y)) / (2.0 * reach.as_vec2())
    }

    fn biome(&self, position: DVec2) -> &Biome {
        &self.palette[usize::from(self.biomes[self.nearest(position)])]
    }

    /// Whether a rectangle in world metres has rapids or bare rock, or is steep enough for some rock
    /// to show at a finer LOD.
    pub fn may_have_rock(&self, area: [DVec2; 2], rivers: &[RiverSegment]) -> bool {
        let has_rapids = |river: &RiverSegment| {
            let [upper, lower] = river.ends;
            let reach = upper.position.distance(lower.position) + f64::from(upper.to_bank);
            river.gradient() > RAPIDS[0]
                && upper.position.distance(upper.position.clamp(area[0], area[1])) < reach
        };
        let (spacing, width) = (self.spacing(), self.window.width());
        let [first, last] =
            [area[0] - spacing, area[1] + spacing].map(|it| self.point(it).as_i64vec2());
        rivers.iter().any(has_rapids)
            || between([first, last]).any(|point| {
                let at = self.index(point.as_dvec2());
                let rise =
                    Vec2::new(self.heights[at + 1], self.heights[at + width]) - self.heights[at];
                self.palette[usize::from(self.biomes[at])].kind == TerrainType::Rock
                    || (rise / spacing.as_vec2()).length_squared() > STEEPNESS[0] * STEEPNESS[0]
            })
    }
}

/// Everything that decides the roots of one tile.
pub(crate) struct RootPlacer<'a> {
    pub tier: OutcropTier,
    pub key: RngKey,
    pub extent: Extent,
    /// The generator's `outcrops`.
    pub amount: f32,
    pub ground: &'a TierSamples<'a>,
    pub beds: BedsInArea<'a>,
    pub rivers: &'a [RiverSegment],
}

/// One jittered point of a tier's grid, and the ground there.
struct Site {
    /// The id of the block that stands here.
    id: u32,
    /// The site's index, wrapped into the first repeat of a wrapping world.
    index: I64Vec2,
    position: DVec2,
    height: f32,
    gradient: Vec2,
    downhill: Vec2,
}

/// The shape of a root, before it is fitted to the ground.
struct RootShape {
    /// The horizontal direction of the block's face.
    out: Vec2,
    /// Half the width and half the depth, in metres.
    half_size: Vec2,
    /// The metres from the ground at the site up to the block's top.
    rise: f32,
    top_gradient: Vec2,
    lean: f32,
    /// The metres by which the block reaches under the lowest ground around it.
    foundation: f32,
    /// A block that would need more metres of height to reach the ground all round overhangs.
    most_height: f32,
    is_rounded: bool,
}

impl RootPlacer<'_> {
    pub fn place(&self, tile: I64Vec2) -> Vec<Block> {
        let (bits, mut roots) = (OutcropTier::TILE_BITS - OutcropTier::SITE_BITS, Vec::new());
        for index in between([tile << bits, ((tile + 1) << bits) - 1]) {
            // A wall has several times the area that a map shows of it.
            let middle = self.site(index, 0);
            let area = middle.gradient.extend(1.0).length() / AREA_PER_SITE;
            for rank in 0..(area as u8).clamp(1, MAX_RANKS) {
                roots.extend(self.root(&self.site(index, rank)));
            }
            let is_near = |river: &&RiverSegment| {
                river.distance(middle.position) < river.ends[0].to_bank + 2.0 * self.pitch()
            };
            let has_boulders = self.pitch() <= WIDEST_PITCH_IN_RIVERS;
            let rivers: Vec<_> =
                self.rivers.iter().filter(|it| has_boulders && is_near(it)).collect();
            for rank in (MAX_RANKS..MAX_RANKS + RIVER_RANKS).filter(|_| !rivers.is_empty()) {
                roots.extend(self.river_boulder(&self.site(index, rank), &rivers));
            }
        }
        roots
    }

    fn pitch(&self) -> f32 {
        self.tier.pitch(self.ground.cell_size)
    }

    /// One of the random points in a square of the tier's grid.
    fn site(&self, index: I64Vec2, rank: u8) -> Site {
        let bits = OutcropTier::SITE_BITS + self.tier.lod;
        let wrapped = self.extent.fold(index << bits) >> bits;
        let id = self
            .key
            .hash(wrapped.x * 16 + i64::from(rank), wrapped.y * 32 + i64::from(self.tier.lod));
        let mut rng = BlockRng::new(id.rotate_left(7));
        let jitter = Vec2::new(rng.share(), rng.share()).as_dvec2();
        let position = (index.as_dvec2() + jitter) * f64::from(1 << bits) * self.ground.cell_size;
        let (height, gradient) = (self.ground.height(position), self.ground.gradient(position));
        Site {
            id,
            index: wrapped,
            position,
            height,
            gradient,
            downhill: -gradient.normalize_or(Vec2::X),
        }
    }

    fn root(&self, site: &Site) -> Option<Block> {
        let rng = &mut BlockRng::new(!site.id);
        let shape = self.ledge(site, rng).or_else(|| self.fallen_stone(site, rng))?;
        self.fitted(site, &shape).filter(|block| self.has_room_for(block))
    }

    fn ledge(&self, site: &Site, rng: &mut BlockRng) -> Option<RootShape> {
        let (pitch, [gentle, steep]) = (self.pitch(), STEEPNESS);
        let height = |way: Vec2| self.ground.height(site.position + (way * pitch).as_dvec2());
        let above_sides = |way: Vec2| (site.height - height(way).midpoint(height(-way))) / pitch;
        let rib = above_sides(site.downhill.perp());
        let bareness = match self.ground.biome(site.position).kind {
            TerrainType::Rock => 1.0,
            TerrainType::Snow => UNDER_SNOW * smoothstep(rib / CREST),
            _ => return None,
        };
        let bed = self.beds.at(site.position, site.height);
        let (number, run) = ((bed.level / pitch).floor(), site.index >> BED_RUN_BITS);
        let luck =
            self.key.share(number as i64 * 32 + i64::from(self.tier.lod), run.x << 24 ^ run.y);
        let is_hard = luck < mix(HARD_BEDS[0], HARD_BEDS[1], 0.5 + 0.5 * bed.hardness);
        // Ribs are bare, and gullies fill with scree.
        let density = (DENSITY[usize::from(is_hard)] + 0.5 * rib / CREST).min(1.0)
            * smoothstep((site.gradient.length() - gentle) / (steep - gentle))
            * libm::powf(RARITY, libm::log2f(pitch / 4.0));
        (rng.share() < density * bareness * self.amount).then_some(())?;

        let mut shape = RootShape {
            out: site.downhill.rotate(unit(rng.signed(TURN))),
            half_size: pitch * Vec2::new(rng.between(HALF_WIDTH), rng.between(HALF_DEPTH)),
            rise: pitch * mix(RISE[0], RISE[1], bed.level / pitch - number),
            top_gradient: bed
                .gradient
                .lerp(site.gradient.clamp_length_max(1.2), rng.between(TOP_SLOPE)),
            lean: rng.between(LEAN),
            foundation: FOUNDATION * pitch,
            most_height: f32::MAX,
            is_rounded: false,
        };
        if site.gradient.length() > WALL {
            shape.half_size *= Vec2::from(WALL_SIZE);
            shape.most_height = pitch * rng.between(WALL_HEIGHT);
            shape.lean = rng.between([0.0, 0.9]) / site.gradient.length();
        } else if rib.max(above_sides(site.downhill)) > CREST && rng.share() < TOWERS {
            shape.half_size.x = shape.half_size.y;
            shape.rise += pitch * rng.between(TOWER_RISE);
            shape.lean = shape.lean.max(0.0);
        }
        // A block that stood far above a summit or a rim would look perched there.
        let behind = height(-0.6 * site.downhill).max(site.height) - site.height;
        shape.rise = shape.rise.min(behind + MOST_ABOVE_CREST);
        Some(shape)
    }

    fn fallen_stone(&self, site: &Site, rng: &mut BlockRng) -> Option<RootShape> {
        let (pitch, share) = (self.pitch(), rng.share());
        let size = pitch * mix(FALLEN_SIZE[0], FALLEN_SIZE[1], share * share);
        let is_face = |pitches: f32| {
            let above = site.position - (pitches * pitch * site.downhill).as_dvec2();
            self.ground.biome(above).kind == TerrainType::Rock
                && self.ground.gradient(above).length() > STEEPNESS[0].midpoint(STEEPNESS[1])
        };
        let rests = size <= LARGEST_FALLEN
            && rng.share() < FALLEN * self.amount
            && (REPOSE[0]..REPOSE[1]).contains(&site.gradient.length())
            && self.ground.biome(site.position).kind != TerrainType::Snow
            && [0.75, 1.5].into_iter().any(is_face);
        rests.then(|| self.loose_stone(site, size, rng))
    }

    fn river_boulder(&self, site: &Site, rivers: &[&RiverSegment]) -> Option<Block> {
        let chance = |river: &&RiverSegment| {
            let [gentle, steep] = RAPIDS;
            // Boulders gather along the banks.
            let out = river.distance(site.position) / (river.ends[0].to_bank + 1.5);
            let across = if out < 1.0 { mix(0.15, 1.0, smoothstep(2.5 * out - 0.4)) } else { 0.0 };
            across * smoothstep((river.gradient() - gentle) / (steep - gentle))
        };
        let rng = &mut BlockRng::new(!site.id);
        let size = self.pitch() * rng.between(RIVER_BOULDER_SIZE);
        let stands = rng.share() < self.amount * rivers.iter().map(chance).fold(0.0, f32::max)
            && self.ground.biome(site.position).kind != TerrainType::Cleared;
        stands.then(|| self.fitted(site, &self.loose_stone(site, size, rng)))?
    }

    /// A stone of `size` metres that lies askew on the ground.
    fn loose_stone(&self, site: &Site, size: f32, rng: &mut BlockRng) -> RootShape {
        // A coarse tier's samples are too far apart to bed a small stone by, so it is set deep.
        RootShape {
            out: unit(rng.signed(std::f32::consts::PI)),
            half_size: size * Vec2::new(rng.between([0.5, 0.75]), rng.between([0.42, 0.55])),
            rise: size * rng.between([0.3, 0.5]),
            top_gradient: site.gradient.clamp_length_max(0.5)
                + Vec2::new(rng.signed(0.25), rng.signed(0.25)),
            lean: rng.signed(0.3),
            foundation: 0.3 * size + 0.05 * self.pitch(),
            most_height: 2.0 * size,
            is_rounded: true,
        }
    }

    /// The block of a shape, deep enough that its underside is buried.
    fn fitted(&self, site: &Site, shape: &RootShape) -> Option<Block> {
        let in_bed = |way: Vec2| Vec3::new(way.x, shape.top_gradient.dot(way), way.y);
        let along = in_bed(-shape.out.perp() * shape.half_size.x);
        let out = in_bed(shape.out * shape.half_size.y);
        let up = (-shape.lean * shape.out).extend(1.0).xzy();
        let top = site.position.extend((site.height + shape.rise).into()).xzy();
        let outline = || {
            let steps = between([I64Vec2::NEG_ONE, I64Vec2::ONE]).map(|it| it.as_vec2());
            steps.map(move |step| step.x * along + step.y * out)
        };
        let above_ground = |point: DVec3| point.y as f32 - self.ground.height(point.xz());
        // A leaning block's foot lies further downhill than its top, so the depth is iterated.
        let height = (0..3).fold(0.0, |height: f32, _| {
            let gaps = outline().map(|it| above_ground(top + (it - height * up).as_dvec3()));
            height + gaps.fold(f32::MIN, f32::max) + shape.foundation
        });
        let height = height.min(shape.most_height);
        let (axes, centre) =
            (Mat3::from_cols(along, 0.5 * height * up, out), top - (0.5 * height * up).as_dvec3());

        let under_plane =
            |it: Vec3| above_ground(centre + it.with_y(site.gradient.dot(it.xz())).as_dvec3());
        let lowest = -outline().map(under_plane).fold(f32::MIN, f32::max) - 0.25 * shape.foundation;
        let floor = Vec3::new(site.gradient.x, lowest, site.gradient.y);
        let largest = self.tier.largest(self.ground.cell_size);
        let size = shape.half_size.element_sum().min(largest);
        let surface = self.surface(site.position)?;
        let block =
            (height > 0.2 * size).then(|| Block::new(site.id, centre, axes, size, floor, surface));
        let mut block = block.filter(|block| self.is_in_bounds(block, site))?;
        block.is_detailed |= shape.is_rounded;
        Some(block)
    }

    /// The mean of the solid rock around a position, or else the palette's first.
    fn surface(&self, position: DVec2) -> Option<RockSurface> {
        let TierSamples { palette, biomes, covers, .. } = *self.ground;
        let is_solid = |&index: &u16| palette[usize::from(index)].is_solid_rock();
        let around = between([I64Vec2::splat(-2), I64Vec2::splat(2)]).map(|step| {
            biomes[self.ground.nearest(position + 2.0 * step.as_dvec2() * self.ground.spacing())]
        });
        let mut rocks: Vec<u16> = around.filter(is_solid).collect();
        // Texture layers must not decide whether a block exists, since peers need not share them.
        let all = (0..palette.len() as u16)
            .filter(|&it| palette[usize::from(it)].kind == TerrainType::Rock);
        rocks.extend(all.min_by_key(|it| !is_solid(it)).filter(|_| rocks.is_empty()));
        let colors = rocks.iter().map(|&it| Vec3::from(palette[usize::from(it)].linear_color()));
        Some(RockSurface {
            biome: *rocks.get(rocks.len() / 2)?,
            color: colors.sum::<Vec3>() / rocks.len() as f32,
            cover: covers[self.ground.nearest(position)],
        })
    }

    /// Whether a block keeps to its tier's limits and to the world.
    fn is_in_bounds(&self, block: &Block, site: &Site) -> bool {
        let ([min, max], cell_size) = (block.family_area(), self.ground.cell_size);
        let is_within = |[first, last]: [I64Vec2; 2]| {
            (min.cmpge(first.as_dvec2() * cell_size) & max.cmple(last.as_dvec2() * cell_size)).all()
        };
        let (reach, sample) =
            (self.tier.reach() - 1, (site.position / cell_size).round().as_i64vec2());
        is_within([sample - reach, sample + reach])
            && is_within(self.extent.limits())
            && block.centre.y as f32 + Block::FAMILY_SCALE * block.half_size().y
                <= site.height + self.tier.rise(cell_size)
    }

    /// Whether a block stands in no wood, river or cleared ground.
    fn has_room_for(&self, block: &Block) -> bool {
        let ([min, max], spacing) = (block.family_area(), self.ground.spacing());
        let is_taken = |point: I64Vec2| {
            let position = point.as_dvec2() * spacing;
            matches!(self.ground.biome(position).kind, TerrainType::Forest | TerrainType::Cleared)
                && block.covers(position)
        };
        let is_dammed = |river: &RiverSegment| {
            let [upper, lower] = river.ends;
            let level = f64::from(upper.level);
            [upper.position, river.middle(), lower.position].into_iter().any(|point| {
                (point.cmpge(min) & point.cmple(max)).all()
                    && block.distance(point.extend(level).xzy()) < upper.to_bank + 0.15 * block.size
            })
        };
        !between(block.area().map(|it| (it / spacing).round().as_i64vec2())).any(is_taken)
            && !self.rivers.iter().any(is_dammed)
    }
}
