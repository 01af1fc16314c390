//! The grid that erosion runs on, with parallel loops and image filters over its fields.

use bevy::math::{I64Vec2, IVec2, UVec2, Vec2};

use crate::{
    job::Job,
    land::diamond_square::DiamondSquare,
    lattice::{
        Extent, RngKey, SampleWindow,
        blend::{catmull_rom, saturate},
        points_between,
    },
};

/// The number of cells in one parallel task: enough to be worth a thread, and few enough to balance
/// the load.
const CELLS_PER_TASK: usize = 1 << 15;

/// The dimensions and edge handling of an erosion grid. Its fields of values are separate row-major
/// slices.
#[derive(Clone, Copy, Debug)]
pub(crate) struct ErosionGridDims {
    pub(crate) width: usize,
    pub(crate) depth: usize,
    /// Whether the grid wraps around at its edges. If not, coordinates are clamped to the edge.
    pub(crate) wraps: bool,
    /// Metres between points.
    pub(crate) spacing: Vec2,
    /// For a tile of an endless world, the world position of the first point, in grid cells. Noise
    /// and random numbers are then keyed by world position, so that overlapping grids agree.
    pub(crate) origin: Option<I64Vec2>,
}

/// The values in the 3 × 3 neighbourhood of a grid point, row by row.
pub(crate) type Neighbourhood3x3 = [f32; 9];
/// The index of the centre point in a [`Neighbourhood3x3`].
pub(crate) const CENTRE: usize = 4;

/// The offset from the centre of a 3 × 3 neighbourhood to the point at index `place`.
pub(super) fn offset(place: usize) -> IVec2 {
    IVec2::new(place as i32 % 3 - 1, place as i32 / 3 - 1)
}

impl ErosionGridDims {
    pub(crate) fn len(self) -> usize {
        self.width * self.depth
    }

    /// The side of a square with the area of a cell, in metres.
    pub(crate) fn cell(self) -> f32 {
        self.spacing.element_product().sqrt()
    }

    /// The grid at half the resolution, which keeps every second point.
    pub(super) fn halved(self) -> Self {
        let half = |side: usize| if self.wraps { side / 2 } else { side / 2 + 1 };
        Self {
            width: half(self.width),
            depth: half(self.depth),
            spacing: self.spacing * 2.0,
            origin: self.origin.map(|origin| origin >> 1),
            ..self
        }
    }

    #[inline]
    fn fold(self, coordinate: i32, side: usize) -> usize {
        let last = side as i32 - 1;
        (if self.wraps { coordinate & last } else { coordinate.clamp(0, last) }) as usize
    }

    /// Whether a point lies on the grid. Every point lies on a wrapping grid.
    pub(crate) fn contains(self, point: IVec2) -> bool {
        self.wraps || self.point(self.index(point)) == point
    }

    /// A point and those of its eight neighbours that lie on the grid, row by row.
    pub(crate) fn around(self, point: IVec2) -> impl Iterator<Item = IVec2> {
        points_between(point - 1, point + 1).filter(move |&near| self.contains(near))
    }

    /// The row-major index of a point, after wrapping or clamping the point onto the grid.
    #[inline]
    pub(crate) fn index(self, point: IVec2) -> usize {
        self.fold(point.y, self.depth) * self.width + self.fold(point.x, self.width)
    }

    pub(crate) fn point(self, index: usize) -> IVec2 {
        let (index, width) = (index as u32, self.width as u32);
        IVec2::new((index % width) as i32, (index / width) as i32)
    }

    /// The shortest offset from the cell at index `from` to the cell at index `to`, allowing for
    /// wrapping.
    pub(crate) fn step(self, from: usize, to: usize) -> IVec2 {
        let step = self.point(to) - self.point(from);
        let size = IVec2::new(self.width as i32, self.depth as i32);
        if self.wraps { ((step + size / 2) & (size - 1)) - size / 2 } else { step }
    }

    /// Calls `visit` with the index and the distance in metres of each cell within `radius` metres
    /// of `cell`.
    pub(super) fn for_each_near(self, cell: usize, radius: f32, mut visit: impl FnMut(usize, f32)) {
        let half = IVec2::new(self.width as i32, self.depth as i32) / 2;
        let (middle, reach) = (self.point(cell), (radius / self.spacing).as_ivec2().min(half));
        for step in points_between(-reach, reach) {
            let metres = (step.as_vec2() * self.spacing).length();
            if metres < radius && self.contains(middle + step) {
                visit(self.index(middle + step), metres);
            }
        }
    }

    /// Like [`for_each_near`](Self::for_each_near), for stamping overlapping discs along a path of
    /// cells. To save time with a large radius, it skips most cells of the path, whose discs add
    /// little.
    pub(super) fn sweep(self, cell: usize, radius: f32, visit: impl FnMut(usize, f32)) {
        const DISCS_IN_A_RADIUS: f32 = 12.0;
        let point = self.origin.unwrap_or_default() + self.point(cell).as_i64vec2();
        let every = (radius / self.cell() / DISCS_IN_A_RADIUS) as i64 + 1;
        if point.x % every == 0 || point.y % every == 0 {
            self.for_each_near(cell, radius, visit);
        }
    }

    /// Builds a field in parallel, by calling `fill(z, row)` for each row.
    fn by_rows<T: Clone + Default + Send>(
        self,
        job: &Job,
        fill: &(dyn Fn(usize, &mut [T]) + Sync),
    ) -> Vec<T> {
        let mut field = vec![T::default(); self.len()];
        let rows = CELLS_PER_TASK.div_ceil(self.width);
        job.for_each(field.chunks_mut(rows * self.width).enumerate(), |(task, band)| {
            for (z, row) in (task * rows..).zip(band.chunks_exact_mut(self.width)) {
                fill(z, row);
            }
        });
        field
    }

    /// Builds a field in parallel, by calling `value` with each point's coordinates.
    pub(crate) fn by_points<T: Clone + Default + Send>(
        self,
        job: &Job,
        value: impl Fn(IVec2) -> T + Sync,
    ) -> Vec<T> {
        self.by_rows(job, &|z, row| {
            (0..).zip(row).for_each(|(x, out)| *out = value(IVec2::new(x, z as i32)));
        })
    }

    /// Builds a field in parallel, by calling `value` with each cell's row-major index.
    pub(crate) fn by_cells<T: Clone + Default + Send>(
        self,
        job: &Job,
        value: impl Fn(usize) -> T + Sync,
    ) -> Vec<T> {
        self.by_rows(job, &|z, row| {
            (z * self.width..).zip(row).for_each(|(cell, out)| *out = value(cell));
        })
    }

    /// Diamond-square noise of about ±1 at each grid point. The noise is defined on a lattice that
    /// is `2^finer` times as fine as the grid, and its features are `2^levels` cells of that
    /// lattice wide.
    pub(super) fn noise(self, finer: u32, key: RngKey, levels: u32, roughness: f32) -> Vec<f32> {
        self.noise_kernel(finer, key, levels, roughness).heights(self.window(finer))
    }

    /// The function that [`noise`](Self::noise) samples.
    pub(super) fn noise_kernel(
        self,
        finer: u32,
        key: RngKey,
        levels: u32,
        roughness: f32,
    ) -> DiamondSquare {
        let (width, depth) = ((self.width as u32) << finer, (self.depth as u32) << finer);
        let levels = if self.wraps { levels.min(width.min(depth).ilog2()) } else { levels };
        let extent = if self.wraps { Extent::Wrapping { width, depth } } else { Extent::Endless };
        DiamondSquare::noise(key, extent, levels, roughness, roughness)
    }

    /// The grid's points, as a sample window on a lattice that is `2^finer` times as fine.
    pub(crate) fn window(self, finer: u32) -> SampleWindow {
        let origin = self.origin.unwrap_or_default() << finer;
        SampleWindow {
            origin,
            size: UVec2::new(self.width as u32, self.depth as u32),
            lod: finer as u8,
        }
    }

    /// A deterministic random number for a cell. In an endless world, it depends on the cell's
    /// world position.
    #[inline]
    pub(super) fn random(self, key: RngKey, cell: usize) -> u32 {
        let Some(origin) = self.origin else { return key.hash(cell as i64, 0) };
        let point = origin + self.point(cell).as_i64vec2();
        key.hash(point.x, point.y)
    }

    /// Runs a 3 × 3 filter in parallel, by calling `value` with each cell's index and neighbourhood
    /// in `field`.
    pub(crate) fn filter<T: Clone + Default + Send>(
        self,
        job: &Job,
        field: &[f32],
        value: impl Fn(usize, Neighbourhood3x3) -> T + Sync,
    ) -> Vec<T> {
        self.by_rows(job, &|z, row| {
            let [a, b, c] = [-1, 0, 1].map(|step| self.padded_row(field, z as i32 + step, 1));
            let places = a.array_windows().zip(b.array_windows()).zip(c.array_windows());
            for (x, (out, rows)) in row.iter_mut().zip(places).enumerate() {
                let ((&[a, b, c], &[d, e, f]), &[g, h, i]) = rows;
                *out = value(z * self.width + x, [a, b, c, d, e, f, g, h, i]);
            }
        })
    }

    fn row(self, field: &[f32], z: i32) -> &[f32] {
        &field[self.fold(z, self.depth) * self.width..][..self.width]
    }

    fn padded_row(self, field: &[f32], z: i32, margin: i32) -> Vec<f32> {
        let (row, width) = (self.row(field, z), self.width as i32);
        let beyond = |x| row[self.fold(x, self.width)];
        let mut padded = Vec::with_capacity(self.width + 2 * margin as usize);
        padded.extend((-margin..0).map(beyond));
        padded.extend_from_slice(row);
        padded.extend((width..width + margin).map(beyond));
        padded
    }

    /// The slope (rise over run) at each point, by central differences.
    pub(crate) fn slopes(self, job: &Job, heights: &[f32]) -> Vec<f32> {
        let per_run = 0.5 / self.spacing;
        self.filter(job, heights, |_, h| (Vec2::new(h[5] - h[3], h[7] - h[1]) * per_run).length())
    }

    /// Blurs a field with a separable bell-shaped (biweight) kernel that reaches `radius` points
    /// each way.
    pub(crate) fn blur(self, job: &Job, field: &[f32], radius: i32) -> Vec<f32> {
        let bell = |step: i32| ((radius + 1).pow(2) - step * step).pow(2) as f32;
        let total: f32 = (-radius..=radius).map(bell).sum();
        let add = |sums: &mut [f32], values: &[f32], step: i32| {
            let weight = bell(step) / total;
            sums.iter_mut().zip(values).for_each(|(sum, value)| *sum += weight * value);
        };
        self.by_rows(job, &|z, row| {
            for step in -radius..=radius {
                add(row, self.row(field, z as i32 + step), step);
            }
            let padded = Self { depth: 1, ..self }.padded_row(row, 0, radius);
            row.fill(0.0);
            for step in -radius..=radius {
                add(row, &padded[(step + radius) as usize..], step);
            }
        })
    }

    /// A mask that is 0 on and beside the cells where `marks` is 1, and rises to 1 at `radius`
    /// cells from them. A larger `gain` widens the zone of zeros.
    pub(crate) fn clearance(
        self,
        job: &Job,
        marks: &[f32],
        (radius, gain): (i32, f32),
    ) -> Vec<f32> {
        self.blur(job, marks, radius).into_iter().map(|near| saturate(1.0 - gain * near)).collect()
    }

    /// Catmull-Rom interpolation at `offset` cells from `point`.
    #[inline]
    pub(crate) fn sample(self, field: &[f32], point: IVec2, offset: Vec2) -> f32 {
        // Truncation is much cheaper than `floor` on baseline x86-64, and offsets are small.
        const BIAS: i32 = 64;
        let whole = (offset + BIAS as f32).as_ivec2() - BIAS;
        let (corner, part) = (point + whole - 1, offset - whole.as_vec2());
        let columns = [0, 1, 2, 3].map(|step| self.fold(corner.x + step, self.width));
        let rows = [0, 1, 2, 3].map(|step| self.row(field, corner.y + step));
        catmull_rom(columns.map(|x| catmull_rom(rows.map(|row| row[x]), part.y)), part.x)
    }
}
