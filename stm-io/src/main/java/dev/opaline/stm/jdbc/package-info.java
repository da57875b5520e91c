/**
 * A database that commits together with a block: start at {@link dev.opaline.stm.jdbc.TDataSource}.
 */
@NullMarked
package dev.opaline.stm.jdbc;

import org.jspecify.annotations.NullMarked;
