// Tells pictures and lists from the other files that come along with them.

const pictureName = /\.(jpe?g|jpe|jfif|a?png|gif|webp|avif|hei[cf]|hif|tiff?|bmp|jxl)$|^[^.]+$/i;
const listName = /\.(txt|list|[ct]sv|jsonl?|ndjson|xls[xm]?|ods|parquet|gz|xml|rss|atom)$/i;
const notesName = /^(readme|licen[cs]e|copying|credits|changelog|notice)(\.(txt|md))?$/i;

// Systems keep thumbnails, snapshots and deleted files in these.
const systemsOwn = /^(\..*|@eaDir|@Recycle|@Recently-Snapshot|#recycle|#snapshot|\$RECYCLE\.BIN|__MACOSX|System Volume Information|lost\+found)$/i;

// sortFiles takes objects with a file, and with a path if that came in a folder.
export function sortFiles(found) {
  const sorted = { pictures: [], lists: [], others: [] };
  const isPicture = ({ name }) => pictureName.test(name) && !notesName.test(name) && !name.startsWith(".");
  const amongPictures = found.some(({ file }) => isPicture(file));
  for (const item of found) {
    const { name, type } = item.file;
    const isList = listName.test(name) || (found.length === 1 && type.startsWith("text/"));
    // A text beside pictures, in their folder or with the name of a note, is about them.
    const isNote = found.length > 1 && (notesName.test(name) || (amongPictures && item.path));
    if (isList && !isNote) sorted.lists.push(item);
    // For a file that comes alone, the server goes by its bytes and says what is wrong.
    else if (isPicture(item.file) || (found.length === 1 && !item.path)) sorted.pictures.push(item);
    else sorted.others.push(item);
  }
  return sorted;
}

// droppedFiles must be called while the drop's event is being handled.
export async function droppedFiles(dataTransfer) {
  const dropped = [...dataTransfer.items].filter(({ kind }) => kind === "file").map((item) => [item.webkitGetAsEntry(), item.getAsFile()]);
  const found = [];
  for (const [entry, file] of dropped) {
    if (entry?.isDirectory) await walk(entry, "", found);
    else found.push({ file });
  }
  return found;
}

async function walk(folder, prefix, found) {
  const reader = folder.createReader();
  const next = () => new Promise((resolve, reject) => reader.readEntries(resolve, reject));
  for (let entries; (entries = await next()).length > 0; ) {
    for (const entry of entries.filter(({ name }) => !systemsOwn.test(name))) {
      const path = prefix + entry.name.normalize();
      if (entry.isDirectory) await walk(entry, `${path}/`, found);
      else found.push({ path, file: await new Promise((resolve, reject) => entry.file(resolve, reject)) });
    }
  }
}
