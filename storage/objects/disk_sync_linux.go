package objects

import (
	"os"

	"golang.org/x/sys/unix"
)

// canSyncFileSystem knows only local file systems. On others, syncfs may do nothing.
func canSyncFileSystem(folder string) bool {
	var stat unix.Statfs_t
	if unix.Statfs(folder, &stat) != nil {
		return false
	}
	kind := uint32(stat.Type)
	return kind == unix.EXT4_SUPER_MAGIC || kind == unix.XFS_SUPER_MAGIC || kind == unix.BTRFS_SUPER_MAGIC
}

// syncFileSystem makes durable all that has been written to the file system of a folder.
func syncFileSystem(name string) error {
	folder, err := os.Open(name)
	if err != nil {
		return err
	}
	defer folder.Close()
	if err := unix.Syncfs(int(folder.Fd())); err != nil {
		return os.NewSyscallError("syncfs", err)
	}
	return folder.Sync() // without a journal, syncfs leaves its last blocks in the drive's cache
}

// writebackError says whether a synced file failed to reach the disk, which syncfs does only from Linux 5.8.
func writebackError(file *os.File) error {
	return os.NewSyscallError("sync_file_range", unix.SyncFileRange(int(file.Fd()), 0, 0, unix.SYNC_FILE_RANGE_WAIT_AFTER))
}
