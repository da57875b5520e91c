package dev.opaline.stm.spring.boot.shop;

import org.springframework.boot.autoconfigure.SpringBootApplication;
import org.springframework.retry.annotation.EnableRetry;

/** An application that names nothing of Opaline's but its refs and maps. */
@SpringBootApplication
@EnableRetry
public class ShopApplication {}
