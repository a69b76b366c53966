/* Copies of gases, from which work that was stopped half way is undone. */
#ifndef WPG_GAS_BACKUP_H
#define WPG_GAS_BACKUP_H

#include "support/vector.h"
#include "wpg/gas.h"

/* A zeroed one is empty. */
typedef struct {
    wpg_gas copies[WPG_LANES];
    size_t count;
} wpg_backup;

/* A failure or a stop leaves the backup empty. */
wpg_status wpg_backup_take(wpg_backup *backup, wpg_gas *const *gases, size_t count,
                           wpg_error *error);

/* Trades arrays with the gases, so it cannot fail, and leaves the backup empty. */
void wpg_backup_restore(wpg_backup *backup, wpg_gas *const *gases);

void wpg_backup_release(wpg_backup *backup);

#endif
