const fileOf = (entry: FileSystemFileEntry) => new Promise<File>((resolve, reject) => entry.file(resolve, reject))

/** A reader gives a folder's entries in batches, and then an empty one. */
async function filesIn(folder: FileSystemDirectoryEntry): Promise<File[]> {
  const reader = folder.createReader()
  const entries: FileSystemEntry[] = []
  for (;;) {
    const batch = await new Promise<FileSystemEntry[]>((resolve, reject) => reader.readEntries(resolve, reject))
    if (batch.length === 0) break
    entries.push(...batch)
  }
  return Promise.all(entries.filter(({ isFile }) => isFile).map((entry) => fileOf(entry as FileSystemFileEntry)))
}

/** The files of a drop in a browser, which cannot upload a folder, but only those in it. Call it while the event lasts. */
export async function filesToUpload({ items }: DataTransfer): Promise<File[]> {
  const dropped = [...items].map(async (item) => {
    const [entry, file] = [item.webkitGetAsEntry(), item.getAsFile()]
    if (entry?.isDirectory) return filesIn(entry as FileSystemDirectoryEntry)
    return file ? [file] : []
  })
  return (await Promise.all(dropped)).flat()
}
