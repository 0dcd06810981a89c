import { openDatabase } from '../../electron/core/store/database.ts'

// Opens a folder's database at an agreed instant, stores one row, and answers with the notices or the error.
process.on('message', ({ dataDir, at, name }) => {
  // A timer would spread the processes over more time than opening takes.
  while (Date.now() < at);
  try {
    const { db, notices } = openDatabase(dataDir)
    db.prepare("INSERT INTO settings VALUES (?, 'true')").run(name)
    db.close()
    process.send({ notices })
  } catch (error) {
    process.send({ error: error.message })
  }
})
process.send('ready')
