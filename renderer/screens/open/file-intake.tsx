import { useWindowEvent } from '@mantine/hooks'
import { FileDown } from 'lucide-react'
import { useState } from 'react'
import { isDesktop } from '../../api/client.ts'
import { useApiEvent } from '../../api/queries.ts'
import { notifyError } from '../../components/notify.ts'
import { openPasted } from '../start/paste.ts'
import { chooseFile, openFiles } from './store.ts'
import classes from './open.module.css'

const hasFiles = (event: DragEvent) => event.dataTransfer?.types.includes('Files') ?? false

/** A paste into a field belongs to that field, and a paste in a dialog must not navigate away. */
const isTaken = ({ target }: Event) =>
  target instanceof Element &&
  target.closest('input:not([type=checkbox], [type=radio]), textarea, [role=dialog]') !== null

/** Opens files and text that are dropped or pasted anywhere in the window, or asked for by the menu. */
export function FileIntake() {
  // Entering a child fires before leaving its parent, so the drag is over the window while this is above 0.
  const [depth, setDepth] = useState(0)

  useApiEvent('app.openFile', chooseFile)
  useWindowEvent('dragenter', (event) => setDepth((now) => now + Number(hasFiles(event))))
  useWindowEvent('dragleave', () => setDepth((now) => Math.max(0, now - 1)))
  useWindowEvent('dragover', (event) => {
    if (hasFiles(event)) event.preventDefault()
  })
  useWindowEvent('drop', (event) => {
    setDepth(0)
    if (!hasFiles(event) || !event.dataTransfer) return
    event.preventDefault()
    if (isDesktop) openFiles(event.dataTransfer.files)
    else filesToUpload(event.dataTransfer).then(openFiles, notifyError)
  })
  useWindowEvent('paste', (event) => {
    if (isTaken(event) || !event.clipboardData) return
    const { files } = event.clipboardData
    const text = event.clipboardData.getData('text/plain')
    // Cells copied from a spreadsheet come as text and as a picture.
    if (files[0] && !files[0].type.startsWith('image/')) openFiles(files)
    else if (text.trim() !== '') {
      // The field that takes the focus would get the text a second time.
      event.preventDefault()
      openPasted(text)
    }
  })

  if (depth === 0) return null
  return (
    <div className={classes.drop} role="status">
      <FileDown size={44} strokeWidth={1.6} aria-hidden />
      <b>Drop to open</b>
      Nothing is sent until you start a sweep.
    </div>
  )
}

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
async function filesToUpload({ items }: DataTransfer): Promise<File[]> {
  const dropped = [...items].map(async (item) => {
    const [entry, file] = [item.webkitGetAsEntry(), item.getAsFile()]
    if (entry?.isDirectory) return filesIn(entry as FileSystemDirectoryEntry)
    return file ? [file] : []
  })
  return (await Promise.all(dropped)).flat()
}
