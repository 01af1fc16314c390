//! Builds a [`Terrain`] from settings, anew or on land that is already there.

use std::sync::Arc;

use bevy::{math::DVec2, tasks::futures_lite::future::block_on};

use super::{
    Terrain, cache::QueryCache, journal::ChangeJournal, outcrops::Outcrops,
    palette::BiomeAndColorRules, pipeline::GeneratedLand, regions::Backing,
};
use crate::{
    error::TerrainError,
    generator::TerrainGenerator,
    job::Job,
    land::{edit::Floods, history::UndoHistory, world_edits::WorldEdits},
};

impl TerrainGenerator {
    /// Builds the world on the spot, without an `App`. It takes a moment, or seconds with erosion.
    ///
    /// # Errors
    ///
    /// If a setting is invalid.
    pub fn build(&self) -> Result<Terrain, TerrainError> {
        self.build_with(&Job::default())
    }

    /// Like [`build`](Self::build), with progress, cancellation and a choice of threads.
    ///
    /// # Errors
    ///
    /// If a setting is invalid or the job is cancelled.
    pub fn build_with(&self, job: &Job) -> Result<Terrain, TerrainError> {
        block_on(self.build_in_steps(job))
    }

    /// Builds the world as a future that yields often, so that the work can be spread over frames.
    pub(crate) async fn build_in_steps(&self, job: &Job) -> Result<Terrain, TerrainError> {
        self.validate()?;
        let land = GeneratedLand::build(self, job).await?;
        job.report(1.0)?;
        land.endless().inspect(|endless| endless.set_cache_limit(Terrain::DEFAULT_QUERY_MEMORY));
        Ok(Terrain::new(self.clone(), Arc::new(land)))
    }
}

impl Terrain {
    fn new(generator: TerrainGenerator, land: Arc<GeneratedLand>) -> Self {
        Self {
            palette: Arc::new(BiomeAndColorRules::new(&generator, &land)),
            outcrops: Outcrops::new(&generator, &land).map(Arc::new),
            generator: Arc::new(generator),
            land,
            edits: WorldEdits::default(),
            floods: Floods::default(),
            lineage: Arc::default(),
            backing: Backing::Memory,
            faults: None,
            history: Arc::default(),
            journal: ChangeJournal::default(),
            resampled_from: None,
            loading: None,
            is_reading: false,
            cache: Arc::new(QueryCache::with_limit(Self::DEFAULT_QUERY_MEMORY)),
            origin: DVec2::ZERO,
            empty: false,
        }
    }

    /// An [empty](Self::is_empty) terrain with this one's query memory and undo mode.
    pub(crate) fn emptied(&self) -> Self {
        let history = Arc::new(UndoHistory::new(self.undo_mode()));
        Self { cache: self.cache.emptied(), history, ..Self::default() }
    }

    /// This terrain's land and edits under other valid settings, such as a new palette, without
    /// regenerating. Gives `None` if the settings would change the heights.
    pub(crate) fn reusing_land(&self, generator: &TerrainGenerator) -> Option<Self> {
        let same = !self.empty && self.generator.heights_only() == generator.heights_only();
        same.then(|| match *self.generator == *generator {
            // A clone counts as the same build, so only chunks whose edits differ are remeshed.
            true => self.clone(),
            false => Self::new(generator.clone(), self.land.clone()).with_edits_of(self),
        })
    }
}

impl Default for Terrain {
    /// An [empty](Self::is_empty) terrain.
    fn default() -> Self {
        let generator = TerrainGenerator::default();
        let land = block_on(GeneratedLand::build(&generator, &Job::default()))
            .expect("nobody else holds the job");
        Self { empty: true, outcrops: None, ..Self::new(generator, Arc::new(land)) }
    }
}
