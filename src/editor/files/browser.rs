//! The editor's file access in a browser: downloads, the file picker, and drops on the canvas.

use std::{
    io,
    path::{Path, PathBuf},
};

use async_channel::{Receiver, Sender};
use wasm_bindgen_futures::{JsFuture, spawn_local};
use web_sys::{
    Blob, Document, DragEvent, Element, FileList, HtmlAnchorElement, HtmlInputElement, Url,
    js_sys::{Array, Uint8Array},
    wasm_bindgen::{JsCast, JsValue, closure::Closure},
};

use super::OpenFileAs;
use crate::{
    formats::{self, FileError, FileErrorKind, ImportOptions, Imported, SeekableWriter},
    generator::TerrainGenerator,
    storage::SavedWorld,
};

pub(super) const PATH_TIP: &str = "The name that downloads are given";
/// The most cells along a side of an export. An export is encoded in one go, which blocks the page.
pub(super) const MAX_EXPORT_CELLS: u32 = 2048;
/// The most bytes that can be opened at once, since the files stay in memory while they are
/// decoded.
const MAX_OPEN_BYTES: f64 = (512 << 20) as f64;
/// How many milliseconds a download's object URL is kept before it is revoked. No event tells when
/// the browser has started the download.
const DOWNLOAD_URL_LIFETIME: i32 = 60_000;

/// The contents of the files that the user picked: one file, or several that belong together.
pub(super) struct PickedFiles {
    /// The name of the first picked file.
    path: PathBuf,
    files: Result<Vec<(PathBuf, Vec<u8>)>, FileReadError>,
}

enum FileReadError {
    /// The picked files are too large. Holds their total size in bytes.
    TooLarge(f64),
    Failed(String),
}

impl PickedFiles {
    pub fn path(&self) -> &Path {
        &self.path
    }

    pub fn world(&self) -> Result<SavedWorld, FileError> {
        SavedWorld::from_bytes(self.files()?[0].1).map_err(|error| error.in_file(&self.path))
    }

    pub fn settings(&self) -> Result<TerrainGenerator, FileError> {
        TerrainGenerator::from_ron(self.files()?[0].1).map_err(|error| error.in_file(&self.path))
    }

    pub fn heightmap(&self, options: &ImportOptions) -> Result<Imported, FileError> {
        formats::import_all(&self.files()?, options)
    }

    fn files(&self) -> Result<Vec<(&Path, &[u8])>, FileError> {
        let error = match &self.files {
            Ok(files) => {
                return Ok(files.iter().map(|(path, bytes)| (&**path, &**bytes)).collect());
            }
            Err(FileReadError::TooLarge(bytes)) => FileErrorKind::TooLarge(format!(
                "{bytes} bytes were chosen, and the limit in a browser is {MAX_OPEN_BYTES}"
            )),
            Err(FileReadError::Failed(cause)) => FileErrorKind::Io(io::Error::other(cause.clone())),
        };
        Err(FileError::from(error).in_file(&self.path))
    }
}

pub(super) struct FilePicker {
    sender: Sender<(PickedFiles, OpenFileAs)>,
    receiver: Receiver<(PickedFiles, OpenFileAs)>,
}

impl Default for FilePicker {
    fn default() -> Self {
        let (sender, receiver) = async_channel::unbounded();
        // This fails where there is no page, as in a web worker, but nothing can be dropped there.
        let _ = listen_for_drops(sender.clone());
        Self { sender, receiver }
    }
}

impl FilePicker {
    pub fn choose(&mut self, typed: &Path, purpose: OpenFileAs) {
        if let Err(error) = open_dialog(self.sender.clone(), purpose) {
            let files = Err(FileReadError::Failed(cause(&error)));
            let _ = self.sender.try_send((PickedFiles { path: typed.to_owned(), files }, purpose));
        }
    }

    pub fn take(&mut self) -> Option<(PickedFiles, OpenFileAs)> {
        self.receiver.try_recv().ok()
    }
}

/// Collects the bytes that `write` produces, and has the browser download them as a file.
pub(super) fn store<T>(
    path: &Path,
    write: impl FnOnce(&mut dyn SeekableWriter) -> Result<T, FileError>,
) -> Result<T, FileError> {
    let stored = formats::in_memory(write).and_then(|(bytes, written)| {
        let name = path.file_name().unwrap_or_default().to_string_lossy();
        download(&name, &bytes).map_err(|error| io::Error::other(cause(&error)))?;
        Ok(written)
    });
    stored.map_err(|error| error.in_file(path))
}

fn download(name: &str, bytes: &[u8]) -> Result<(), JsValue> {
    let link: HtmlAnchorElement = document()?.create_element("a")?.unchecked_into();
    let blob = Blob::new_with_u8_array_sequence(&Array::of1(&Uint8Array::from(bytes)))?;
    let url = Url::create_object_url_with_blob(&blob)?;
    link.set_href(&url);
    link.set_download(name);
    link.click();
    let forget = Closure::once_into_js(move || _ = Url::revoke_object_url(&url));
    let window = web_sys::window().ok_or("there is no page")?;
    window.set_timeout_with_callback_and_timeout_and_arguments_0(
        forget.unchecked_ref(),
        DOWNLOAD_URL_LIFETIME,
    )?;
    Ok(())
}

/// Opens the browser's file dialog. The files that the user picks arrive through `sender`.
fn open_dialog(
    sender: Sender<(PickedFiles, OpenFileAs)>,
    purpose: OpenFileAs,
) -> Result<(), JsValue> {
    let input: HtmlInputElement = document()?.create_element("input")?.unchecked_into();
    input.set_type("file");
    input.set_multiple(true);
    let own = input.clone();
    let on_change = Closure::once_into_js(move || read(own.files(), sender, purpose));
    input.set_onchange(Some(on_change.unchecked_ref()));
    input.click();
    Ok(())
}

fn listen_for_drops(sender: Sender<(PickedFiles, OpenFileAs)>) -> Result<(), JsValue> {
    let listener = Closure::<dyn Fn(DragEvent)>::new(move |event: DragEvent| {
        let target = event.target().and_then(|target| target.dyn_into::<Element>().ok());
        if target.is_some_and(|target| target.tag_name().eq_ignore_ascii_case("canvas")) {
            // By default, the browser would leave the page to show the dropped file.
            event.prevent_default();
            if event.type_() == "drop" {
                let files = event.data_transfer().and_then(|transfer| transfer.files());
                read(files, sender.clone(), OpenFileAs::Open);
            }
        }
    });
    let (document, listener) = (document()?, listener.into_js_value());
    ["dragover", "drop"].iter().try_for_each(|kind| {
        document.add_event_listener_with_callback(kind, listener.unchecked_ref())
    })
}

/// Reads the files in `list` asynchronously, and sends their contents through `sender`.
fn read(list: Option<FileList>, sender: Sender<(PickedFiles, OpenFileAs)>, purpose: OpenFileAs) {
    let files: Vec<_> =
        list.iter().flat_map(|list| (0..list.length()).filter_map(|i| list.get(i))).collect();
    let Some(path) = files.first().map(|file| file.name().into()) else { return };
    let contents = async move {
        let bytes = files.iter().map(|file| file.size()).sum();
        if bytes > MAX_OPEN_BYTES {
            return Err(FileReadError::TooLarge(bytes));
        }
        let mut contents = Vec::new();
        for file in files {
            let buffer = JsFuture::from(file.array_buffer()).await;
            let buffer = buffer.map_err(|error| FileReadError::Failed(cause(&error)))?;
            contents.push((file.name().into(), Uint8Array::new(&buffer).to_vec()));
        }
        Ok(contents)
    };
    spawn_local(async move {
        // Sending fails only if the app has ended, and then the files are not needed.
        let _ = sender.try_send((PickedFiles { path, files: contents.await }, purpose));
    });
}

fn document() -> Result<Document, JsValue> {
    web_sys::window().and_then(|window| window.document()).ok_or_else(|| "there is no page".into())
}

fn cause(error: &JsValue) -> String {
    error.as_string().unwrap_or_else(|| format!("{error:?}"))
}
