import { navigate } from '../../shell/hash-location.ts'
import { closeFile, openFiles } from './store.ts'

/** Shows the system's file dialog. Any file may be chosen, since files are recognised by content. */
export function chooseFile(): void {
  // Chromium shows the dialog only just after a click or a key. The Open screen has a button for it.
  if (!navigator.userActivation.isActive) {
    closeFile()
    navigate('/open')
    return
  }
  const input = Object.assign(document.createElement('input'), { type: 'file', multiple: true })
  input.addEventListener('change', () => openFiles(input.files ?? []))
  input.click()
}
