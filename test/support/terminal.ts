/** What `work` writes to standard output: a terminal of that many `columns`, or else a pipe. */
export function linesPrintedBy(work, { columns } = {}) {
  const { write, isTTY, columns: columnsBefore } = process.stdout
  let text = ''
  Object.assign(process.stdout, { write: (chunk) => (text += chunk), isTTY: columns !== undefined, columns })
  try {
    work()
  } finally {
    Object.assign(process.stdout, { write, isTTY, columns: columnsBefore })
  }
  return text.split('\n').slice(0, -1)
}
