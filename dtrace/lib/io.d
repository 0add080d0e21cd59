/* Disk transfers and open files. */

inline int B_BUSY = 0x1;
inline int B_DONE = 0x2;
inline int B_ERROR = 0x4;
inline int B_PAGEIO = 0x10;
inline int B_PHYS = 0x20;
inline int B_READ = 0x40;
inline int B_WRITE = 0x100;
inline int B_ASYNC = 0x400;

typedef struct bufinfo {
	int b_flags;
	size_t b_bcount;
	caddr_t b_addr;
	uint64_t b_lblkno;
	uint64_t b_blkno;
	size_t b_resid;
	size_t b_bufsize;
	caddr_t b_iodone;
	int b_error;
	dev_t b_edev;
} bufinfo_t;

translator bufinfo_t < struct buf *B > {
	b_flags = (B->flags & BUF_READ ? B_READ : B_WRITE) |
	    (B->flags & BUF_BUSY ? B_BUSY : B_DONE) |
	    (B->flags & BUF_ERROR ? B_ERROR : 0) |
	    (B->flags & BUF_RAW ? B_PHYS : 0) |
	    (B->flags & BUF_MAPPED ? B_PAGEIO : 0);
	b_bcount = B->size;
	b_addr = B->data;
	b_lblkno = B->sector;
	b_blkno = B->sector;
	b_resid = B->flags & BUF_ERROR ? B->size : 0;
	b_bufsize = B->size;
	b_iodone = NULL;
	b_error = B->flags & BUF_ERROR ? EIO : 0;
	b_edev = MAJOR_DISK << 8;
};

typedef struct devinfo {
	int dev_major;
	int dev_minor;
	int dev_instance;
	string dev_name;
	string dev_statname;
	string dev_pathname;
} devinfo_t;

/* The machine has one disk. */
translator devinfo_t < struct buf *B > {
	dev_major = MAJOR_DISK;
	dev_minor = 0;
	dev_instance = 0;
	dev_name = "disk";
	dev_statname = "disk0";
	dev_pathname = "/dev/disk";
};

typedef struct fileinfo {
	string fi_name;
	string fi_dirname;
	string fi_pathname;
	offset_t fi_offset;
	string fi_fs;
	string fi_mount;
	int fi_oflags;
} fileinfo_t;

/* A block of metadata has no file, and one that is written late may have a file that is no longer in memory. */
translator fileinfo_t < struct buf *B > {
	fi_name = B->inode != NULL ? basename(B->inode->path) : B->inode_number ? "<unknown>" : "<none>";
	fi_dirname = B->inode != NULL ? dirname(B->inode->path) : B->inode_number ? "<unknown>" : "<none>";
	fi_pathname = B->inode != NULL ? stringof(B->inode->path) : B->inode_number ? "<unknown>" : "<none>";
	fi_offset = B->inode_number ? B->offset : -1;
	fi_fs = B->inode_number ? "dtfs" : "<none>";
	fi_mount = B->inode_number ? "/" : "<none>";
	fi_oflags = 0;
};

/* An inode is not open, and so has no offset and no flags. */
translator fileinfo_t < struct inode *I > {
	fi_name = basename(I->path);
	fi_dirname = dirname(I->path);
	fi_pathname = stringof(I->path);
	fi_offset = 0;
	fi_fs = I->disk.device ? "specfs" : "dtfs";
	fi_mount = "/";
	fi_oflags = 0;
};

/* A pipe has no inode. */
translator fileinfo_t < struct file *F > {
	fi_name = F == NULL ? "<none>" : F->inode == NULL ? "<unknown>" : basename(F->path);
	fi_dirname = F == NULL ? "<none>" : F->inode == NULL ? "<unknown>" : dirname(F->path);
	fi_pathname = F == NULL ? "<none>" : F->inode == NULL ? "<unknown>" : stringof(F->path);
	fi_offset = F == NULL ? 0 : F->offset;
	fi_fs = F == NULL ? "<none>" : F->pipe != NULL ? "fifofs" : F->inode == NULL ? "<none>" :
	    F->inode->disk.device ? "specfs" : "dtfs";
	fi_mount = F == NULL || F->inode == NULL ? "<none>" : "/";
	fi_oflags = F == NULL ? 0 : F->flags;
};

inline fileinfo_t fds[int fd] = xlate <fileinfo_t> (
    fd >= 0 && fd < sizeof (curthread->proc->files) / sizeof (struct file *) ? curthread->proc->files[fd] : NULL);
