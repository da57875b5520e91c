/** The starter's auto-configuration. An application names nothing in here. */
@NullMarked
package dev.opaline.stm.spring.boot;

import org.jspecify.annotations.NullMarked;
