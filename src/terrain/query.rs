//! Point queries: the height, normal, biome and drainage at a position.

use std::iter;

use bevy::math::{DVec2, Dir3, I64Vec2, Vec2, Vec3, Vec3Swizzles};

use super::{
    Terrain,
    cache::{CachedTile, SampleAttributes, TILE_BITS, TILE_CELLS, TILE_SIDE},
};
use crate::{
    land::{
        biome::{Biome, TerrainType},
        water::Flow,
    },
    lattice::TrianglePoint,
};

/// The positions that [`Terrain::heights_at`] looks up while it holds the cache's locks.
const BATCH: usize = 2048;

/// Everything about the ground at one point.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Ground<'t> {
    /// The point on the ground, in `Transform` space.
    pub position: Vec3,
    /// The normal of the triangle under the point.
    pub normal: Dir3,
    /// The triangle's angle from level, in degrees.
    pub slope: f32,
    /// The kind of ground, which is [`TerrainType::Water`] wherever `water_depth` is above 0.
    pub terrain_type: TerrainType,
    /// The dominant biome, paint and masks included.
    pub biome: &'t Biome,
    /// Metres of water above the ground, or 0. It is the depth that [`Terrain::water_at`] gives.
    pub water_depth: f32,
    /// How wet the ground is, from 0 (arid) to 1 (wet).
    pub moisture: f32,
    /// The mean annual temperature in °C, from the [`Climate`](crate::Climate) and the height.
    pub temperature: f32,
}

/// A position on the lattice: a finest cell, and the fraction of the way across it on each axis.
#[derive(Clone, Copy)]
pub(crate) struct CellPosition {
    pub cell: I64Vec2,
    pub fraction: DVec2,
}

impl CellPosition {
    /// The index of the cache tile that holds the cell.
    pub fn tile(self) -> I64Vec2 {
        self.cell >> TILE_BITS
    }

    /// The index of the cell's first sample within its cache tile.
    fn index(self) -> usize {
        let cell = self.cell & (TILE_CELLS - 1);
        cell.y as usize * TILE_SIDE + cell.x as usize
    }

    /// The triangle under the position and its barycentric weights, within the cache tile.
    pub fn spot(self) -> TrianglePoint {
        TrianglePoint::new(self.index(), TILE_SIDE, self.fraction)
    }

    /// The height at the position, or `None` if the cell is a hole.
    #[inline]
    fn height(self, tile: CachedTile) -> Option<f32> {
        Some(self.solid_spot(tile)?.interpolate(tile.heights) as f32)
    }

    /// Like [`spot`](Self::spot), but `None` if the cell is a hole.
    #[inline]
    fn solid_spot(self, tile: CachedTile) -> Option<TrianglePoint> {
        (tile.holes().get(self.index()) != Some(&true)).then(|| self.spot())
    }
}

/// Queries. Each takes X and Z in `Transform` space, answers on the triangles of the finest mesh,
/// and gives `None` outside a bounded world, in a [hole](Self::hole_at) or for a position that is
/// not finite.
impl Terrain {
    /// The height of the ground in metres.
    ///
    /// ```
    /// # use {bevy::prelude::*, bevy_diamond_square::prelude::*};
    /// # let terrain = TerrainGenerator::default().build()?;
    /// let mut tower = Transform::from_xyz(40.0, 0.0, -25.0);
    /// tower.translation.y = terrain.height_at(tower.translation.xz()).unwrap_or_default();
    /// # Ok::<(), BevyError>(())
    /// ```
    pub fn height_at(&self, position: Vec2) -> Option<f32> {
        let place = self.locate(self.to_world(position))?;
        self.with_tile(place.tile(), |tile| place.height(tile))
    }

    /// [`height_at`](Self::height_at) for many positions, in any order. It is faster than a loop,
    /// since it reads the positions in batches.
    ///
    /// ```
    /// # use {bevy::prelude::*, bevy_diamond_square::prelude::*};
    /// # let terrain = TerrainGenerator::default().build()?;
    /// let fence = (0..100).map(|post| vec2(2.0 * post as f32, 0.0));
    /// let heights: Vec<f32> = terrain.heights_at(fence).flatten().collect();
    /// assert_eq!(heights.len(), 100);
    /// # Ok::<(), BevyError>(())
    /// ```
    pub fn heights_at(
        &self,
        positions: impl IntoIterator<Item = Vec2>,
    ) -> impl Iterator<Item = Option<f32>> {
        let mut positions = positions.into_iter().fuse();
        let batches = iter::from_fn(move || {
            // The game's iterator may make queries itself, so it runs before anything is locked.
            let mut batch = Vec::with_capacity(positions.size_hint().0.min(BATCH));
            positions.by_ref().take(BATCH).for_each(|position| batch.push((position, f32::NAN)));
            self.fill_cached_heights(&mut batch);
            (!batch.is_empty()).then_some(batch)
        });
        // A missing tile is generated only if its height is really asked for.
        batches.flatten().map(|(position, cached)| match cached.is_nan() {
            true => self.height_at(position),
            false => Some(cached),
        })
    }

    /// Sets the height of each position whose tile is cached.
    fn fill_cached_heights(&self, batch: &mut [(Vec2, f32)]) {
        let places: Vec<_> = batch.iter().map(|it| self.locate(self.to_world(it.0))).collect();
        let indices = places.iter().map(|place| place.map_or(I64Vec2::ZERO, CellPosition::tile));
        self.with_cached_tiles(indices, |at, tile| {
            batch[at].1 = places[at].and_then(|place| place.height(tile)).unwrap_or(f32::NAN);
        });
    }

    /// The normal of the triangle under a position.
    ///
    /// ```
    /// # use {bevy::prelude::*, bevy_diamond_square::prelude::*};
    /// # let terrain = TerrainGenerator::default().build()?;
    /// let up = terrain.normal_at(vec2(40.0, -25.0)).unwrap_or(Dir3::Y);
    /// let tilt = Quat::from_rotation_arc(Vec3::Y, *up);
    /// # Ok::<(), BevyError>(())
    /// ```
    pub fn normal_at(&self, position: Vec2) -> Option<Dir3> {
        let place = self.locate(self.to_world(position))?;
        self.with_tile(place.tile(), |tile| {
            let spot = place.solid_spot(tile)?;
            Some(spot.normal(spot.gather(tile.heights), self.cell_size()))
        })
    }

    /// Height, normal, slope, terrain type, biome, water depth, moisture and temperature together.
    ///
    /// ```
    /// # use {bevy::prelude::*, bevy_diamond_square::prelude::*};
    /// # let terrain = TerrainGenerator::default().build()?;
    /// let is_buildable = terrain
    ///     .ground_at(vec2(40.0, -25.0))
    ///     .is_some_and(|ground| ground.terrain_type == TerrainType::Plains && ground.slope < 8.0);
    /// # Ok::<(), BevyError>(())
    /// ```
    pub fn ground_at(&self, position: Vec2) -> Option<Ground<'_>> {
        let position = self.to_world(position);
        let place = self.locate(position)?;
        self.with_lazy_parts(
            place.tile(),
            #[inline(always)]
            |tile| {
                let Some(spot) = place.solid_spot(tile) else { return Ok(None) };
                // All samples are read before any is used, so that their cache misses overlap.
                let corners = spot.gather(tile.attributes()?);
                let water = tile.water()?.map(|water| spot.gather(water));
                let heights = corners.map(|corner| corner.height);
                let water = water.and_then(|water| self.interpolate_water(water, heights, spot));
                let depth = water.map_or(0.0, |water| water.depth);
                Ok(Some(self.ground_under(depth, position, spot, corners, 0)))
            },
        )
    }

    /// The drainage at a position: which way rain runs off, and from how large a catchment. It is
    /// `None` in a world without erosion.
    ///
    /// ```
    /// # use {bevy::prelude::*, bevy_diamond_square::prelude::*};
    /// fn suits_a_mill(terrain: &Terrain, place: Vec2) -> bool {
    ///     terrain.flow_at(place).is_some_and(|flow| flow.catchment > 5e6)
    /// }
    /// ```
    pub fn flow_at(&self, position: Vec2) -> Option<Flow> {
        let position = self.to_world(position);
        self.locate(position)?;
        if self.is_hole(position) { None } else { self.land.flow_at(position) }
    }

    /// The height at a position in world metres, as if there were no holes.
    pub(crate) fn height_in_world(&self, position: DVec2) -> Option<f32> {
        let place = self.locate(position)?;
        Some(self.with_tile(place.tile(), |tile| place.spot().interpolate(tile.heights) as f32))
    }

    /// The height of the ground and the water level that scatter uses, in metres, at a position in
    /// world metres. Holes are ignored.
    pub(crate) fn height_and_water_level(&self, position: DVec2) -> Option<(f64, f64)> {
        let place = self.locate(position)?;
        self.with_lazy_parts(place.tile(), |tile| {
            let spot = place.spot();
            let levels = spot.gather(tile.attributes()?).map(|corner| corner.water_level);
            Ok(Some((spot.interpolate(tile.heights), spot.blend(levels))))
        })
    }

    /// The ground at a position in world metres, as if there were no holes. The water depth is the
    /// one that [scatter uses](Self::ground_on).
    pub(crate) fn ground_in_world(&self, position: DVec2) -> Option<Ground<'_>> {
        let place = self.locate(position)?;
        self.with_lazy_parts(place.tile(), |tile| {
            Ok(Some(self.ground_on(position, place.spot(), tile.attributes()?, 0)))
        })
    }

    /// Interpolates the ground at a position in world metres. `spot` indexes `attributes`, which are
    /// sampled at `lod`.
    ///
    /// The water depth comes from the levels that biomes are assigned by. At the very edge of a
    /// river it can be less than the drawn depth, but scatter uses it so that the same trees stand
    /// in every release.
    #[inline]
    pub(super) fn ground_on(
        &self,
        position: DVec2,
        spot: TrianglePoint,
        attributes: &[SampleAttributes],
        lod: u8,
    ) -> Ground<'_> {
        let corners = spot.gather(attributes);
        let level = spot.blend(corners.map(|corner| corner.water_level));
        let depth = (level - spot.blend(corners.map(|corner| corner.height))).max(0.0);
        self.ground_under(depth as f32, position, spot, corners, lod)
    }

    /// Like [`ground_on`](Self::ground_on), given the water depth in metres and the samples at the
    /// corners of `spot`.
    #[inline(always)] // Passing the corners through memory would stall the processor.
    fn ground_under(
        &self,
        water_depth: f32,
        position: DVec2,
        spot: TrianglePoint,
        corners: [SampleAttributes; 3],
        lod: u8,
    ) -> Ground<'_> {
        let heights = corners.map(|corner| corner.height);
        let height = spot.blend(heights);
        let normal = spot.normal(heights, self.cell_size() * f64::from(1 << lod));

        // The biome is the nearest corner's, preferring corners on the same side of the shoreline.
        let wet = water_depth > 0.0;
        let biome = |i: usize| &self.palette.biomes[usize::from(corners[i].biome)];
        let claim =
            |i: usize| spot.weights[i] + f64::from((biome(i).kind == TerrainType::Water) == wet);
        let biome =
            biome([1, 2].into_iter().fold(0, |a, b| if claim(b) > claim(a) { b } else { a }));
        let terrain_type = match biome.kind {
            _ if wet => TerrainType::Water,
            // A water biome reaches a little way up the shore, where dry ground counts as sand.
            TerrainType::Water => TerrainType::Sand,
            kind => kind,
        };

        let local = self.to_local(position);
        let warmth = spot.blend(corners.map(|corner| corner.warmth));
        Ground {
            position: Vec3::new(local.x, height as f32, local.y),
            normal,
            slope: libm::atan2f(normal.xz().length(), normal.y).to_degrees(),
            terrain_type,
            biome,
            water_depth,
            moisture: spot.blend(corners.map(|corner| corner.moisture)) as f32,
            temperature: self.palette.painter.temperature(warmth as f32, height as f32),
        }
    }

    /// The finest sample nearest to a position in world metres. It is wrapped into the first repeat
    /// of a wrapping world, and clamped to any other world.
    pub(crate) fn sample_at(&self, position: DVec2) -> I64Vec2 {
        let ([first, last], point) =
            (self.limits(), (position / self.cell_size()).round().as_i64vec2());
        self.extent().period().map_or(point.clamp(first, last), |period| point.rem_euclid(period))
    }

    /// The cell under a position in world metres, or `None` outside the world or if the terrain is
    /// empty.
    #[inline]
    pub(crate) fn locate(&self, position: DVec2) -> Option<CellPosition> {
        let point = position / self.cell_size();
        let [first, last] = self.limits();
        // The border itself is inside, even after its position has been rounded to `f32`.
        let slack = last.as_dvec2() * f64::from(f32::EPSILON);
        let inside = point.cmpge(first.as_dvec2()) & point.cmple(last.as_dvec2() + slack);
        if self.empty || !inside.all() {
            return None;
        }
        let cell = point.floor().as_i64vec2().min(last - 1);
        Some(CellPosition { cell, fraction: (point - cell.as_dvec2()).min(DVec2::ONE) })
    }
}
