//! Composes each of the crate's shaders as Bevy does, and translates it to HLSL, Metal and GLSL.
//!
//! The sources are left in the target folder's `tmp/shaders`, where `.ci/platforms directx` finds
//! the HLSL.

use std::{
    collections::{BTreeMap, BTreeSet},
    fs,
    path::{Path, PathBuf},
};

use bevy::{
    anti_alias::taa::TemporalAntiAliasing,
    camera::visibility::NoFrustumCulling,
    core_pipeline::{
        oit::OrderIndependentTransparencySettings,
        prepass::{DeferredPrepass, DepthPrepass, MotionVectorPrepass, NormalPrepass},
    },
    pbr::{DefaultOpaqueRendererMethod, ScreenSpaceAmbientOcclusion},
    prelude::*,
    render::{
        RenderApp,
        render_resource::{PipelineCache, PipelineDescriptor},
        renderer::{RenderAdapter, RenderDevice},
        settings::WgpuSettings,
    },
    shader::{ShaderCache, ShaderCacheSource, ShaderDefVal},
};
use bevy_diamond_square::{
    Biome, Factor, FarShadowMaterial, GroundLayer, TerrainAppearance, prelude::*,
};
use naga::{
    Module, ShaderStage,
    back::{glsl, hlsl, msl},
    valid::{Capabilities, ModuleInfo, ValidationFlags, Validator},
};

use crate::{
    any_camera::features::plant_own_trees, harness::*, offscreen::*, shore_scene::ShoreScene,
};

const SHADER_PATH_PREFIX: &str = "bevy_diamond_square/";

/// One stage of one pipeline as a validated naga module, with its unused code removed.
struct ComposedShader {
    /// The path of the shader's file, relative to `src`.
    file: String,
    stage: ShaderStage,
    module: Module,
    info: ModuleInfo,
}

/// Makes Bevy create the pipelines of a forward, a prepass and a deferred camera, for every kind of
/// mesh.
fn draw_everything(game: &mut ShoreScene, more_cameras: &[fn(&mut ShoreScene) -> Entity]) {
    let show = |game: &mut ShoreScene, spawn: fn(&mut ShoreScene) -> Entity| {
        let camera = spawn(game);
        game.app.update();
        game.settle();
        game.entity(camera).despawn();
    };
    let pond = game.app.get::<Terrain>().ground_at(game.eye.translation.xz() + Vec2::X * 130.0);
    let pond =
        Edit::Pond { position: pond.unwrap().position.into(), radius: 15.0, depth: 2.0, bank: 5.0 };
    game.app.get_mut::<Terrain>().edit(pond).unwrap();
    let above = game.eye.translation + vec3(70.0, 10.0, 0.0);
    game.eye.translation = above;
    game.app.viewer(above);
    let world = game.app.world_mut();
    let mesh = Mesh3d(world.add_asset(Cuboid::default()));
    let material = FarShadowMaterial(world.add_asset(StandardMaterial::default()));
    world.spawn((mesh, material, Transform::from_translation(above), NoFrustumCulling));
    show(game, |game| game.camera(Msaa::Sample4));
    more_cameras.iter().for_each(|&spawn| show(game, spawn));

    // Switch to the shader variants for custom textures and for the most layers that a chunk can
    // have.
    let texture = Some(plant_own_trees(game));
    game.app.get_mut::<TerrainAppearance>().ground.as_mut().unwrap().base_color_texture = texture;
    let patches = Biome::new("patches", TerrainType::Custom(0), Srgba::RED)
        .with_layer(GroundLayer::Custom(15));
    game.app.get_mut::<TerrainGenerator>().palette.biomes.push(patches.with_rule(
        Factor::Patches,
        0.0,
        1.0,
    ));
    show(game, |game| game.camera((DepthPrepass, NormalPrepass, MotionVectorPrepass)));

    game.app.insert_resource(DefaultOpaqueRendererMethod::deferred());
    game.app.get_mut::<TerrainAppearance>().set_changed();
    game.app.get_mut::<bevy_diamond_square::TerrainPlants>().models.clear();
    show(game, |game| game.camera((DepthPrepass, DeferredPrepass)));
}

/// Composes every stage that uses one of the crate's shaders. `global` are the shader defs that
/// Bevy's pipeline cache would add on the target platform.
fn compose(app: &App, global: &[&str]) -> Vec<ComposedShader> {
    let (device, adapter) = (app.get::<RenderDevice>(), app.get::<RenderAdapter>());
    let flags = adapter.get_downlevel_capabilities().flags;
    let mut cache = ShaderCache::new((), device.features(), flags, |(), source, _| match source {
        ShaderCacheSource::Naga(module) => Ok(module),
        _ => unreachable!("our shaders are WGSL"),
    });
    let buffers = device.limits().max_storage_buffers_per_shader_stage;
    for (id, shader) in app.get::<Assets<Shader>>().iter() {
        let mut shader = shader.clone();
        shader.shader_defs.extend(global.iter().map(|&name| name.into()));
        shader
            .shader_defs
            .push(ShaderDefVal::UInt("AVAILABLE_STORAGE_BUFFER_BINDINGS".into(), buffers));
        cache.set_shader(id, shader);
    }

    let mut stages = Vec::new();
    for pipeline in app.sub_app(RenderApp).world().resource::<PipelineCache>().pipelines() {
        let PipelineDescriptor::RenderPipelineDescriptor(descriptor) = &pipeline.descriptor else {
            continue;
        };
        let vertex =
            (ShaderStage::Vertex, &descriptor.vertex.shader, &descriptor.vertex.shader_defs);
        let fragment = descriptor
            .fragment
            .iter()
            .map(|it| (ShaderStage::Fragment, &it.shader, &it.shader_defs));
        for (stage, shader, defs) in fragment.chain([vertex]) {
            let path = shader.path().map(|path| path.path().to_str().unwrap());
            let Some(file) = path.and_then(|path| path.strip_prefix(SHADER_PATH_PREFIX)) else {
                continue;
            };
            let mut module = Module::clone(&cache.get(0, shader.id(), defs).unwrap());
            module.entry_points.retain(|entry| entry.stage == stage);
            naga::compact::compact(&mut module, naga::compact::KeepUnused::No);
            let info =
                Validator::new(ValidationFlags::all(), Capabilities::all()).validate(&module);
            stages.push(ComposedShader { file: file.into(), stage, info: info.unwrap(), module });
        }
    }
    stages
}

/// Composes the shaders of a `game` that has drawn everything, and those that a game without weather
/// draws on the same kind of `device`.
fn compose_all(game: &ShoreScene, device: WgpuSettings, global: &[&str]) -> Vec<ComposedShader> {
    let mut fair = ShoreScene::new(device);
    fair.camera(());
    fair.screenshot();
    let mut stages = compose(&game.app, global);
    stages.extend(compose(&fair.app, global));
    let composed: BTreeSet<_> = stages.iter().map(|stage| stage.file.clone()).collect();
    assert_eq!(composed, entry_files(&repository("src")), "a shader was never drawn with");
    stages
}

/// The paths, relative to `src`, of the shaders under a folder that have an entry point.
fn entry_files(folder: &Path) -> BTreeSet<String> {
    let of = |path: PathBuf| match fs::read_to_string(&path) {
        Err(_) => entry_files(&path),
        Ok(text)
            if path.extension().unwrap() == "wgsl" && !text.contains("#define_import_path") =>
        {
            [path.strip_prefix(repository("src")).unwrap().to_str().unwrap().into()].into()
        }
        Ok(_) => default(),
    };
    fs::read_dir(folder).unwrap().flat_map(|entry| of(entry.unwrap().path())).collect()
}

impl ComposedShader {
    /// The HLSL that wgpu would write for FXC. Bevy creates its shaders unchecked, so loops and
    /// indices get no bounds checks.
    fn hlsl(&self) -> String {
        let mut options =
            hlsl::Options { force_loop_bounding: false, restrict_indexing: false, ..default() };
        options.sampler_heap_target.comparison_samplers.register = 2048;
        let resources =
            self.module.global_variables.iter().filter_map(|(_, global)| global.binding);
        for (space, binding) in (10..).zip(resources) {
            let target = hlsl::BindTarget { space, ..default() };
            options.binding_map.insert(binding, target);
            let samplers = hlsl::BindTarget { space: 1 + binding.group as u8, ..default() };
            options
                .sampler_buffer_binding_map
                .insert(hlsl::SamplerIndexBufferKey { group: binding.group }, samplers);
        }
        let (mut source, pipeline) = (String::new(), default());
        let mut writer = hlsl::Writer::new(&mut source, &options, &pipeline);
        let names = writer.write(&self.module, &self.info, None).unwrap().entry_point_names;
        format!("// {}\n{source}", names[0].as_ref().unwrap())
    }

    fn metal(&self) -> String {
        let options =
            msl::Options { lang_version: (3, 0), force_loop_bounding: false, ..default() };
        let (source, written) =
            msl::write_string(&self.module, &self.info, &options, &default()).unwrap();
        written.entry_point_names[0].as_ref().unwrap();
        source
    }

    fn webgl2(&self) -> String {
        let version = glsl::Version::Embedded { version: 300, is_webgl: true };
        let (options, entry_point) =
            (glsl::Options { version, ..default() }, self.module.entry_points[0].name.clone());
        let pipeline =
            glsl::PipelineOptions { shader_stage: self.stage, entry_point, multiview: None };
        let mut source = String::new();
        let writer = glsl::Writer::new(
            &mut source,
            &self.module,
            &self.info,
            &options,
            &pipeline,
            default(),
        );
        writer
            .and_then(|mut writer| writer.write())
            .unwrap_or_else(|error| panic!("{}: {error}", self.file));
        source
    }
}

/// Translates the stages with `source`, and writes each distinct result once into a folder for the
/// language. Returns the results with their stages.
fn write<'s>(
    stages: &'s [ComposedShader],
    language: &str,
    source: fn(&ComposedShader) -> String,
) -> BTreeMap<String, &'s ComposedShader> {
    let folder = Path::new(env!("CARGO_TARGET_TMPDIR")).join("shaders").join(language);
    fs::remove_dir_all(&folder).ok();
    fs::create_dir_all(&folder).unwrap();
    let sources: BTreeMap<_, _> = stages.iter().map(|stage| (source(stage), stage)).collect();
    for (index, (source, ComposedShader { file, stage, .. })) in sources.iter().enumerate() {
        let name = file.trim_start_matches("scene/").trim_end_matches(".wgsl").replace('/', "-");
        let extension = if *stage == ShaderStage::Vertex { "vert" } else { "frag" };
        fs::write(folder.join(format!("{name}-{index}.{extension}")), source).unwrap();
    }
    sources
}

#[test]
#[ignore = "needs a graphics adapter"]
fn every_shader_can_be_written_as_hlsl_and_metal_with_invariant_positions() {
    let mut game = ShoreScene::with_weather(default());
    draw_everything(
        &mut game,
        &[
            |game| {
                game.camera((
                    TemporalAntiAliasing::default(),
                    ScreenSpaceAmbientOcclusion::default(),
                ))
            },
            |game| game.camera(OrderIndependentTransparencySettings::default()),
            |game| game.camera((Msaa::Sample4, crate::cameras::orthographic(100.0))),
            |game| {
                let oblique = PerspectiveProjection {
                    near_clip_plane: vec4(0.1, 0.0, -1.0, -1.0),
                    ..default()
                };
                game.camera((Msaa::Sample4, Projection::from(oblique)))
            },
        ],
    );
    let stages = compose_all(&game, default(), &[]);
    write(&stages, "hlsl", ComposedShader::hlsl);
    for (source, ComposedShader { file, .. }) in write(&stages, "metal", ComposedShader::metal) {
        // Only the vertex shaders that a prepass also runs need invariant positions.
        assert_eq!(
            source.contains("[[position, invariant]]"),
            file.ends_with("/vertex.wgsl"),
            "{file}"
        );
    }
}

#[test]
#[ignore = "needs a graphics adapter"]
fn every_shader_can_be_written_as_glsl_for_webgl2() {
    if rerun_in_own_process() {
        return;
    }
    let mut game = ShoreScene::with_weather(webgl2());
    draw_everything(&mut game, &[]);
    let in_a_browser = [
        "WEBGL2",
        "NO_ARRAY_TEXTURES_SUPPORT",
        "NO_CUBE_ARRAY_TEXTURES_SUPPORT",
        "SIXTEEN_BYTE_ALIGNMENT",
    ];
    write(&compose_all(&game, webgl2(), &in_a_browser), "glsl", ComposedShader::webgl2);
}
