//! Asset loaders, so that settings files and heightmaps can be loaded through the `AssetServer`.

use bevy::{
    asset::{AssetLoader, AssetPath, LoadContext, io::Reader},
    prelude::*,
    tasks::futures_lite::AsyncReadExt,
};

use crate::{
    formats::{self, FileError, ImportOptions, Imported},
    generator::TerrainGenerator,
    job::{BackgroundTask, HAS_THREADS},
};

/// The size limit, in bytes, for a file loaded as an asset. Such a file is read into memory whole.
const MAX_BYTES: u64 = 1 << 31;

/// The terrain settings from a `*.terrain.ron` file, as an asset.
#[derive(Asset, TypePath, Clone, Debug, Deref)]
#[type_path = "bevy_diamond_square::assets"]
pub struct TerrainSettingsAsset(pub TerrainGenerator);

/// A heightmap file in any format that [`formats::import`] reads. Its loader's settings are
/// [`ImportOptions`].
///
/// Images and archives load as this asset only if the handle's type asks for it, or if they are
/// named like `*.heightmap.png`. A game's ordinary textures therefore still load as images.
#[derive(Asset, TypePath, Clone, Debug, Deref)]
#[type_path = "bevy_diamond_square::assets"]
pub struct HeightmapAsset(pub Imported);

pub(crate) fn plugin(app: &mut App) {
    app.init_asset::<TerrainSettingsAsset>()
        .init_asset::<HeightmapAsset>()
        .register_asset_loader(SettingsLoader)
        .register_asset_loader(HeightmapLoader);
}

async fn read(reader: &mut dyn Reader) -> Result<Vec<u8>, FileError> {
    let mut bytes = Vec::new();
    reader.take(MAX_BYTES + 1).read_to_end(&mut bytes).await?;
    if bytes.len() as u64 > MAX_BYTES {
        return Err(FileError::too_large("an asset may be at most 2 GiB"));
    }
    Ok(bytes)
}

/// Whether a downloaded sidecar file is really HTML. Many web hosts answer a request for a missing
/// file with their index page, and no real sidecar starts with `<`.
fn is_web_page(bytes: &[u8]) -> bool {
    bytes.iter().find(|byte| byte.is_ascii_graphic()) == Some(&b'<')
}

#[derive(TypePath)]
#[type_path = "bevy_diamond_square::assets"]
struct SettingsLoader;

impl AssetLoader for SettingsLoader {
    type Asset = TerrainSettingsAsset;
    type Settings = ();
    type Error = FileError;

    async fn load(
        &self,
        reader: &mut dyn Reader,
        (): &(),
        _: &mut LoadContext<'_>,
    ) -> Result<Self::Asset, FileError> {
        let bytes = read(reader).await?;
        let parse = async move { TerrainGenerator::from_ron(bytes) };
        BackgroundTask::start(HAS_THREADS, parse).finish().await.map(TerrainSettingsAsset)
    }

    fn extensions(&self) -> &[&str] {
        &["terrain.ron"]
    }
}

#[derive(TypePath)]
#[type_path = "bevy_diamond_square::assets"]
struct HeightmapLoader;

impl AssetLoader for HeightmapLoader {
    type Asset = HeightmapAsset;
    type Settings = ImportOptions;
    type Error = FileError;

    async fn load(
        &self,
        reader: &mut dyn Reader,
        options: &ImportOptions,
        context: &mut LoadContext<'_>,
    ) -> Result<Self::Asset, FileError> {
        let (path, options) = (context.path().path().to_owned(), options.clone());
        let mut files = vec![(path.clone(), read(reader).await?)];
        for sidecar in formats::sidecars_of(&path, &options) {
            let asset =
                AssetPath::from(sidecar.clone()).with_source(context.path().source().clone_owned());
            let bytes = context.read_asset_bytes(asset).await.ok();
            files.extend(bytes.filter(|bytes| !is_web_page(bytes)).map(|bytes| (sidecar, bytes)));
        }
        let decode = async move {
            let files: Vec<_> = files.iter().map(|(path, bytes)| (&**path, &**bytes)).collect();
            formats::import_among(&path, &files, &options)
        };
        BackgroundTask::start(HAS_THREADS, decode).finish().await.map(HeightmapAsset)
    }

    fn extensions(&self) -> &[&str] {
        &[
            "r8",
            "r16",
            "r32",
            "hgt",
            "hgt.zip",
            "hgt.gz",
            "asc",
            "heightmap.png",
            "heightmap.tif",
            "heightmap.exr",
        ]
    }
}
