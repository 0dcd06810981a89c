import { openFile } from './store.ts'

/** Shows the system's file dialog. Any file may be chosen, since files are recognised by content. */
export function chooseFile(): void {
  const input = Object.assign(document.createElement('input'), { type: 'file' })
  input.addEventListener('change', () => {
    if (input.files?.[0]) openFile(input.files[0])
  })
  input.click()
}
