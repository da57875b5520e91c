@file:JvmName("Delegates")

package dev.opaline.stm.kotlin

import dev.opaline.stm.TBoolean
import dev.opaline.stm.TDouble
import dev.opaline.stm.TInt
import dev.opaline.stm.TLong
import dev.opaline.stm.TRef
import kotlin.reflect.KProperty

/**
 * Lets `var x by TRef(...)` read the ref.
 *
 * @since 1.2
 */
public operator fun <T> TRef<T>.getValue(
    owner: Any?,
    property: KProperty<*>,
): T = get()

/**
 * Lets `var x by TRef(...)` write the ref.
 *
 * @since 1.2
 */
public operator fun <T> TRef<T>.setValue(
    owner: Any?,
    property: KProperty<*>,
    value: T,
): Unit = set(value)

/**
 * Lets `var x by TLong(...)` read the ref.
 *
 * @since 1.2
 */
public operator fun TLong.getValue(
    owner: Any?,
    property: KProperty<*>,
): Long = get()

/**
 * Lets `var x by TLong(...)` write the ref.
 *
 * @since 1.2
 */
public operator fun TLong.setValue(
    owner: Any?,
    property: KProperty<*>,
    value: Long,
): Unit = set(value)

/**
 * Lets `var x by TInt(...)` read the ref.
 *
 * @since 1.2
 */
public operator fun TInt.getValue(
    owner: Any?,
    property: KProperty<*>,
): Int = get()

/**
 * Lets `var x by TInt(...)` write the ref.
 *
 * @since 1.2
 */
public operator fun TInt.setValue(
    owner: Any?,
    property: KProperty<*>,
    value: Int,
): Unit = set(value)

/**
 * Lets `var x by TDouble(...)` read the ref.
 *
 * @since 1.2
 */
public operator fun TDouble.getValue(
    owner: Any?,
    property: KProperty<*>,
): Double = get()

/**
 * Lets `var x by TDouble(...)` write the ref.
 *
 * @since 1.2
 */
public operator fun TDouble.setValue(
    owner: Any?,
    property: KProperty<*>,
    value: Double,
): Unit = set(value)

/**
 * Lets `var x by TBoolean(...)` read the ref.
 *
 * @since 1.2
 */
public operator fun TBoolean.getValue(
    owner: Any?,
    property: KProperty<*>,
): Boolean = get()

/**
 * Lets `var x by TBoolean(...)` write the ref.
 *
 * @since 1.2
 */
public operator fun TBoolean.setValue(
    owner: Any?,
    property: KProperty<*>,
    value: Boolean,
): Unit = set(value)
