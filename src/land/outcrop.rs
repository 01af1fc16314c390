//! Outcrops: the ledges, buttresses, towers and fallen stone that stand out of steep, bare ground.
//!
//! A heightfield cannot stand upright, so rock is made of convex blocks. Each is an affine image of
//! a stock [`ConvexHull`], which lets meshes, rays and colliders share one exact shape. *Root*
//! blocks stand on the ground, on one jittered grid for each [`OutcropTier`] of sizes. Smaller
//! blocks stand out of their faces, recursively, so a face has relief from any distance.

mod block;
mod children;
mod hull;
mod roots;
mod tier;

pub(crate) use self::{
    block::{Block, RockSurface},
    roots::{RootPlacer, TierSamples},
    tier::OutcropTier,
};
use crate::lattice::{RngKey, blend::mix};

/// The sequence of random numbers of one block.
struct BlockRng {
    key: RngKey,
    id: u32,
    draws: i64,
}

impl BlockRng {
    /// Blocks take the world's seed from their ids, so one fixed key serves all worlds.
    fn new(id: u32) -> Self {
        static KEY: std::sync::LazyLock<RngKey> = std::sync::LazyLock::new(|| RngKey::new(0, 0));
        Self { key: *KEY, id, draws: 0 }
    }

    fn next_id(&mut self) -> u32 {
        self.draws += 1;
        self.key.hash(self.id.into(), self.draws)
    }

    /// A number from 0 to 1.
    fn share(&mut self) -> f32 {
        (self.next_id() >> 8) as f32 / (1 << 24) as f32
    }

    fn between(&mut self, [low, high]: [f32; 2]) -> f32 {
        mix(low, high, self.share())
    }

    /// A number from `-most` to `most`.
    fn signed(&mut self, most: f32) -> f32 {
        self.between([-most, most])
    }
}
