import { useWindowEvent } from '@mantine/hooks'
import { FileDown } from 'lucide-react'
import { useState } from 'react'
import { isDesktop } from '../../api/client.ts'
import { notifyError } from '../../components/notify.ts'
import { useApiEvent } from '../../hooks/use-api-event.ts'
import { chooseFile } from './choose-file.ts'
import { filesToUpload } from './dropped-files.ts'
import classes from './open.module.css'
import { openFiles, openText } from './store.ts'

const hasFiles = (event: DragEvent) => event.dataTransfer?.types.includes('Files') ?? false

/** A field takes its own text, and a dialog's question must not lose its screen. */
const isTaken = ({ target }: Event) =>
  target instanceof Element &&
  target.closest('input:not([type=checkbox], [type=radio]), textarea, [role=dialog]') !== null

/** Opens files that are dropped or pasted anywhere in the window, or asked for by the menu. */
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
    else if (text.trim() !== '') openText(text)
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
